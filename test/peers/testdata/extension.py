"""Sends a MID in a header extension, which both sides set up from the caps alone.

Usage: extension.py SOURCE PAYLOADER DEPAYLOADER
"""

import sys

from host import Gst, gi, play, report_frames, say

gi.require_version("GstRtp", "1.0")
from gi.repository import GstRtp

source, payloader, depayloader = sys.argv[1:]
pipeline = Gst.parse_launch(f"""{source} ! {payloader} name=pay
    ! application/x-rtp,extmap-5=urn:ietf:params:rtp-hdrext:sdes:mid ! {depayloader} name=depay ! appsink name=out""")


def make(element, number, uri):
    extension = GstRtp.RTPHeaderExtension.create_from_uri(uri)
    extension.set_id(number)
    if element.get_name() == "pay":
        extension.set_property("mid", "left")
    else:
        extension.connect("notify::mid", lambda *_: say("mid", extension.get_property("mid")))
    return extension


for name in "pay", "depay":
    pipeline.get_by_name(name).connect("request-extension", make)
report_frames(pipeline.get_by_name("out"))
play(pipeline)
