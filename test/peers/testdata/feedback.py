"""Runs a sender with the recipe for SLI and LRR, and tells of each request that reaches its encoder.

Usage: feedback.py RECIPE RTCP_PORT SOURCE PAYLOADER
"""

import sys

from host import Gst, play, say

recipe, port, source, payloader = sys.argv[1:]
pipeline = Gst.parse_launch(f"""
    rtpbin name=rtpbin rtp-profile=avpf
    {source} ! {payloader} name=pay pt=96 ssrc=1234 ! rtpbin.send_rtp_sink_0
    rtpbin.send_rtp_src_0 ! fakesink name=out sync=true signal-handoffs=true
    udpsrc address=127.0.0.1 port={port} ! rtpbin.recv_rtcp_sink_0""")
get = pipeline.get_by_name

exec(recipe)
answer_sli_and_lrr(get("rtpbin"), 0, get("pay"))


def on_upstream_event(_pad, info):
    if info.get_event().has_name("GstForceKeyUnit"):
        say("event", "request")
    return Gst.PadProbeReturn.OK


def on_packet(sink, *_):
    sink.set_property("signal-handoffs", False)
    say("event", "sending")


get("pay").get_static_pad("sink").add_probe(Gst.PadProbeType.EVENT_UPSTREAM, on_upstream_event)
get("out").connect("handoff", on_packet)
# This runs after the recipe's handler, so it closes what a message has caused.
get("rtpbin").emit("get-internal-session", 0).connect("on-feedback-rtcp", lambda *_: say("event", "handled"))
play(pipeline)
