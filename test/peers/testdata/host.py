"""What the Python applications in this folder share.

Each prints a line for everything that happens, for the Go test that started it.
"""

import base64
import os
import sys
import threading

import gi

gi.require_version("Gst", "1.0")
from gi.repository import GLib, Gst

Gst.init(None)
_printing = threading.Lock()


def say(*words):
    with _printing:
        print(*words, flush=True)


def report_frames(appsink):
    reported = set()

    def on_sample(sink):
        sample = sink.emit("pull-sample")
        buffer, caps = sample.get_buffer(), sample.get_caps().to_string()
        if caps not in reported:
            reported.add(caps)
            say("caps", caps)
        kind = "delta" if buffer.has_flags(Gst.BufferFlags.DELTA_UNIT) else "key"
        say("frame", kind, base64.b64encode(buffer.extract_dup(0, buffer.get_size())).decode())
        return Gst.FlowReturn.OK

    appsink.set_property("emit-signals", True)
    appsink.set_property("sync", False)
    appsink.connect("new-sample", on_sample)


def serve():
    """Runs the main loop until the test closes our standard input."""
    loop = GLib.MainLoop()
    GLib.io_add_watch(sys.stdin.fileno(), GLib.PRIORITY_DEFAULT, GLib.IO_HUP, lambda *_: loop.quit())
    loop.run()


def play(pipeline):
    def on_error(_, message):
        print(*message.parse_error(), file=sys.stderr, flush=True)
        os._exit(1)

    bus = pipeline.get_bus()
    bus.add_signal_watch()
    bus.connect("message::error", on_error)
    pipeline.set_state(Gst.State.PLAYING)
    serve()
    pipeline.set_state(Gst.State.NULL)
