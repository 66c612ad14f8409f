"""Takes each pipeline on the command line through seeks, a restart and an early stop.

GStreamer's leak tracer reports at the end. One caps are leaked, to show that it does.
"""
import gc
import sys

import gi

gi.require_version("Gst", "1.0")
from gi.repository import Gst


def interrupt(description):
    pipeline = Gst.parse_launch(description)
    for to_the_end in (True, False):
        pipeline.set_state(Gst.State.PAUSED)
        for seconds in (9, 1, 3600, 4):
            # The sink holds the parser back, so each flush finds frames in it.
            if pipeline.get_state(Gst.CLOCK_TIME_NONE)[0] == Gst.StateChangeReturn.FAILURE:
                break
            pipeline.seek_simple(Gst.Format.TIME, Gst.SeekFlags.FLUSH | Gst.SeekFlags.KEY_UNIT, seconds * Gst.SECOND)
        if to_the_end:
            pipeline.set_state(Gst.State.PLAYING)
            message = pipeline.get_bus().timed_pop_filtered(Gst.CLOCK_TIME_NONE, Gst.MessageType.EOS | Gst.MessageType.ERROR)
            print("ended by", Gst.message_type_get_name(message.type))
        pipeline.set_state(Gst.State.NULL)


Gst.init(None)
for each in sys.argv[1:]:
    interrupt(each)
control = Gst.Caps.from_string("leaked/on-purpose")
gc.collect()
Gst.deinit()
