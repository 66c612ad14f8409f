"""Receives VP9 from gortpsink with a stock rtpbin, which asks for lost packets and sends transport-wide feedback.

Usage: rtpbin_receiver.py PORT SENDER_PORT
"""

import sys

from host import Gst, play, report_frames, say

port, sender_port = sys.argv[1:]
CAPS = ("application/x-rtp,media=video,clock-rate=90000,encoding-name=VP9,rtcp-fb-nack=true,rtcp-fb-transport-cc=true,"
        "extmap-5=(string)http://www.ietf.org/id/draft-holmer-rmcat-transport-wide-cc-extensions-01")

pipeline = Gst.parse_launch(f"""
    rtpbin name=receiver rtp-profile=avpf do-retransmission=true latency=3000
    udpsrc name=in address=127.0.0.1 port={port} buffer-size=1000000
    udpsink name=feedback host=127.0.0.1 port={sender_port} sync=false async=false
    rtpvp9depay name=depay ! appsink name=out async=false sync=false""")
get = pipeline.get_by_name
receiver = get("receiver")


def make_repairer(_, _session):
    repairer = Gst.parse_bin_from_description('rtprtxreceive name=repair payload-type-map="application/x-rtp-pt-map,96=(uint)97"', False)
    for name in "sink", "src":
        repairer.add_pad(Gst.GhostPad.new(name + "_0", repairer.get_by_name("repair").get_static_pad(name)))
    return repairer


arrived = 0


def lose(_pad, info):
    """Loses every twentieth packet, but no retransmission."""
    global arrived
    if info.get_buffer().extract_dup(1, 1)[0] & 127 == 96:
        arrived += 1
        if arrived % 20 == 0:
            say("lost")
            return Gst.PadProbeReturn.DROP
    return Gst.PadProbeReturn.OK


def note_feedback(_pad, info):
    data = info.get_buffer().extract_dup(0, info.get_buffer().get_size())
    if b"\x8f\xcd" in data or b"\xaf\xcd" in data:  # the header of transport-wide feedback
        say("transport-wide")
    return Gst.PadProbeReturn.OK


get("feedback").get_static_pad("sink").add_probe(Gst.PadProbeType.BUFFER, note_feedback)
receiver.connect("request-aux-receiver", make_repairer)
receiver.connect("request-pt-map", lambda _, _session, pt: Gst.Caps.from_string(f"{CAPS},payload={pt}"))
receiver.connect("pad-added", lambda _, pad: pad.get_name().endswith("_96") and pad.link(get("depay").get_static_pad("sink")))
get("in").set_property("caps", Gst.Caps.from_string(CAPS + ",payload=96"))
get("in").link_pads("src", receiver, "recv_rtp_sink_0")
receiver.link_pads("send_rtcp_src_0", get("feedback"), "sink")
receiver.emit("get-session", 0).set_property("rtcp-min-interval", 100 * Gst.MSECOND)
get("in").get_static_pad("src").add_probe(Gst.PadProbeType.BUFFER, lose)
report_frames(get("out"))
play(pipeline)
