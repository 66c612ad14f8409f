"""Sends a stream from one rtpbin to another over loopback, with RTCP both ways.

Usage: session.py pli|fir|rtx FIRST_PORT SOURCE PAYLOADER DEPAYLOADER
"""

import sys

from host import Gst, play, report_frames, say

mode, port, source, payloader, depayloader = sys.argv[1], int(sys.argv[2]), *sys.argv[3:]
FEEDBACK = {
    "pli": "rtcp-fb-nack-pli=true",
    "fir": "rtcp-fb-ccm-fir=true,rtcp-fb-x-gstreamer-fir-as-repair=true",
    "rtx": "rtcp-fb-nack=true",
}
TO, FROM = "udpsink host=127.0.0.1", "udpsrc address=127.0.0.1"
RTCP = "sync=false async=false"

pipeline = Gst.parse_launch(f"""
    rtpbin name=sender rtp-profile=avpf
    {source} ! {payloader} name=pay pt=96 mtu=400 ! {"rtprtxsend name=rtx max-size-packets=0 !" * (mode == "rtx")} sender.send_rtp_sink_0
    sender.send_rtp_src_0 ! {TO} port={port}
    sender.send_rtcp_src_0 ! {TO} port={port + 1} {RTCP}
    {FROM} port={port + 2} ! sender.recv_rtcp_sink_0

    rtpbin name=receiver rtp-profile=avpf do-lost=true do-retransmission={mode == "rtx"} latency={4000 if mode == "rtx" else 100}
    {FROM} name=in port={port} buffer-size=1000000 caps=application/x-rtp
    {FROM} port={port + 1} name=reports
    {TO} name=feedback port={port + 2} {RTCP}
    {depayloader} name=depay request-keyframe={mode != "rtx"} ! appsink name=out async=false""")
get = pipeline.get_by_name
receiver = get("receiver")


def retransmission(name):
    get(name).set_property("payload-type-map", Gst.Structure.new_from_string("application/x-rtp-pt-map,96=(uint)97"))


def make_repairer(_, _session):
    repairer = Gst.parse_bin_from_description("rtprtxreceive name=repair", False)
    for name in "sink", "src":
        repairer.add_pad(Gst.GhostPad.new(name + "_0", repairer.get_by_name("repair").get_static_pad(name)))
    return repairer


def caps_of(_, _session, pt):
    """Stands for signalling: the receiver gets the payloader's caps."""
    caps = get("pay").get_static_pad("src").get_current_caps().copy().to_string()
    return Gst.Caps.from_string(f"{caps},{FEEDBACK[mode]}") if pt == 96 else Gst.Caps.from_string("application/x-rtp,clock-rate=90000")


if mode == "rtx":
    receiver.connect("request-aux-receiver", make_repairer)
receiver.connect("request-pt-map", caps_of)
receiver.connect("pad-added", lambda _, pad: pad.get_name().startswith("recv_rtp_src") and pad.link(get("depay").get_static_pad("sink")))
get("in").link_pads("src", receiver, "recv_rtp_sink_0")
get("reports").link_pads("src", receiver, "recv_rtcp_sink_0")
receiver.link_pads("send_rtcp_src_0", get("feedback"), "sink")
receiver.emit("get-session", 0).set_property("rtcp-min-interval", 100 * Gst.MSECOND)
if mode == "rtx":
    retransmission("rtx")
    retransmission("repair")

arrived = 0


def lose(_pad, info):
    """Loses every fifteenth packet, but no retransmission."""
    global arrived
    if info.get_buffer().extract_dup(1, 1)[0] & 127 == 96:
        arrived += 1
        if arrived % 15 == 0:
            say("lost")
            return Gst.PadProbeReturn.DROP
    return Gst.PadProbeReturn.OK


def on_upstream_event(_pad, info):
    if info.get_event().has_name("GstForceKeyUnit"):
        say("request", "fir" if info.get_event().get_structure().get_value("all-headers") else "pli")
    return Gst.PadProbeReturn.OK


get("in").get_static_pad("src").add_probe(Gst.PadProbeType.BUFFER, lose)
get("pay").get_static_pad("sink").add_probe(Gst.PadProbeType.EVENT_UPSTREAM, on_upstream_event)
report_frames(get("out"))
play(pipeline)
