"""Plays a pipeline that ends in "appsink name=out", or a playbin with that video sink."""

import sys

from host import Gst, play, report_frames, say

pipeline = Gst.parse_launch(sys.argv[1])
report_frames(pipeline.get_by_name("out") or pipeline.get_property("video-sink"))


def on_element(_pipeline, _bin, element):
    if factory := element.get_factory():
        say("element", factory.get_name())


pipeline.connect("deep-element-added", on_element)
play(pipeline)
