#!/bin/sh
# Encodes a live test picture with temporal layers, and shows it twice: whole, and thinned by
# rtpsvcfilter to the layers up to $LAYER. MODE is L1T3 or L1T2.
# gst-launch-1.0 cannot set vp9enc's arrays, so this needs PyGObject (python3-gi).
set -eu

exec /usr/bin/python3 - "${MODE:-L1T3}" "${LAYER:-0}" "${KEY_DISTANCE:-60}" "${FRAMES:--1}" "${SINK:-autovideosink}" <<'END'
import sys, warnings
import gi
gi.require_version("Gst", "1.0")
from gi.repository import GObject, Gst

mode, layer, key_distance, frames, sink = sys.argv[1:]

# Layer 0 writes the "last" slot, the middle layer the "golden" one, and the top layer none.
# No picture reads a slot that a higher layer writes.
BASE = "no-ref-golden+no-ref-alt+no-upd-golden+no-upd-alt"
MIDDLE = "no-ref-golden+no-ref-alt+no-upd-last+no-upd-alt"
TOP = "no-ref-golden+no-ref-alt+no-upd-last+no-upd-golden+no-upd-alt"
TOP_AFTER_MIDDLE = "no-ref-alt+no-upd-last+no-upd-golden+no-upd-alt"

# Each picture's flags and layer; then each layer's share of the frame rate, and its bit rate with those below it.
flags, layer_ids, decimators, bitrates = {
    "L1T2": ([BASE, TOP], [0, 1], [2, 1], [360000, 600000]),
    "L1T3": ([BASE, TOP, MIDDLE, TOP_AFTER_MIDDLE], [0, 2, 1, 2], [4, 2, 1], [240000, 360000, 600000]),
}[mode]

Gst.init(None)
show = f"gortpvp9depay ! vp9dec ! videoconvert ! {sink}"
pipeline = Gst.parse_launch(f"""
    videotestsrc is-live=true pattern=ball num-buffers={frames} ! video/x-raw,format=I420,width=640,height=360,framerate=30/1
    ! vp9enc name=encoder deadline=1 cpu-used=8 lag-in-frames=0 end-usage=cbr target-bitrate={bitrates[-1]}
        keyframe-max-dist={key_distance} error-resilient=default
        temporal-scalability-number-layers={len(bitrates)} temporal-scalability-periodicity={len(flags)}
        temporal-scalability-layer-flags="<{",".join(flags)}>"
        temporal-scalability-layer-sync-flags="<{",".join(str(f in (TOP, MIDDLE)) for f in flags)}>"
    ! gortpvp9pay scalability-mode={mode} ! tee name=packets
    packets. ! queue ! {show}
    packets. ! queue ! rtpsvcfilter max-temporal-layer={layer} ! {show}""")

warnings.simplefilter("ignore", DeprecationWarning)  # vp9enc takes only GValueArray
for name, values in {"layer-id": layer_ids, "rate-decimator": decimators, "target-bitrate": bitrates}.items():
    array = GObject.ValueArray.new(0)
    for value in values:
        array.append(GObject.Value(GObject.TYPE_INT, value))
    pipeline.get_by_name("encoder").set_property("temporal-scalability-" + name, array)

pipeline.set_state(Gst.State.PLAYING)
message = None
while not message:  # in short waits, so that Ctrl-C works
    message = pipeline.get_bus().timed_pop_filtered(Gst.SECOND // 10, Gst.MessageType.EOS | Gst.MessageType.ERROR)
pipeline.set_state(Gst.State.NULL)
if message.type == Gst.MessageType.ERROR:
    sys.exit(message.parse_error().gerror.message)
END
