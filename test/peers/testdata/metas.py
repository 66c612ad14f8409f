"""Sends each frame with a reference timestamp, and tells which comes out.

Usage: metas.py SOURCE PAYLOADER DEPAYLOADER MTU
"""

import sys

from host import Gst, say

TIMEOUT = 60 * Gst.SECOND
source, payloader, depayloader, mtu = sys.argv[1:]
pipeline = Gst.parse_launch(f"""{source} ! appsink name=frames sync=false async=false
    appsrc name=in format=time ! {payloader} mtu={mtu} ! {depayloader} ! appsink name=out sync=false async=false""")
frames, into, out = map(pipeline.get_by_name, ("frames", "in", "out"))
clock = Gst.Caps.from_string("timestamp/x-test")
pipeline.set_state(Gst.State.PLAYING)

for number in range(1, 11):
    sample = frames.emit("try-pull-sample", TIMEOUT)
    frame = sample.get_buffer()
    buffer = Gst.Buffer.new_wrapped(frame.extract_dup(0, frame.get_size()))
    buffer.pts = frame.pts
    buffer.add_reference_timestamp_meta(clock, number, 0)
    into.set_property("caps", sample.get_caps())
    into.emit("push-buffer", buffer)

# A depayloader may hold a frame until it has seen the next.
into.emit("end-of-stream")
for _ in range(10):
    buffer = out.emit("try-pull-sample", TIMEOUT).get_buffer()
    say("reference", buffer.get_reference_timestamp_meta(clock).timestamp)
pipeline.set_state(Gst.State.NULL)
