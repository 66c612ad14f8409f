#!/usr/bin/python3
"""Sends live VP9 at the rate that the link allows: gortpsink's target-bitrate steers vp9enc.

    gst-launch-1.0 gortpsrc port=5004 ! decodebin ! autovideosink
    examples/steer.py 127.0.0.1 5004
"""

import sys

import gi

gi.require_version("Gst", "1.0")
from gi.repository import Gst

HOST, PORT = sys.argv[1:]
FIRST_BITRATE, MAX_BITRATE = 600_000, 2_000_000

Gst.init(None)
# The encoder's buffer, in milliseconds, is short, so that it follows a new rate within a second.
pipeline = Gst.parse_launch(f"""
    videotestsrc is-live=true horizontal-speed=2 ! video/x-raw,width=320,height=180,framerate=25/1
    ! vp9enc name=encoder target-bitrate={FIRST_BITRATE} end-usage=cbr deadline=1 cpu-used=8 lag-in-frames=0
        buffer-size=600 buffer-initial-size=300 buffer-optimal-size=400
    ! gortpsink name=sink max-bitrate={MAX_BITRATE}""")
encoder, sink = pipeline.get_by_name("encoder"), pipeline.get_by_name("sink")
sink.set_property("host", HOST)
sink.set_property("port", int(PORT))


def steer(_sink, _property):
    bitrate = sink.get_property("target-bitrate")
    encoder.set_property("target-bitrate", bitrate)
    print("target-bitrate", bitrate, flush=True)


sink.connect("notify::target-bitrate", steer)
pipeline.set_state(Gst.State.PLAYING)
try:
    while not (error := pipeline.get_bus().timed_pop_filtered(Gst.SECOND // 10, Gst.MessageType.ERROR)):
        pass
    sys.exit(error.parse_error().gerror.message)
except KeyboardInterrupt:
    pass
finally:
    pipeline.set_state(Gst.State.NULL)
