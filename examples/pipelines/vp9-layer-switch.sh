#!/bin/sh
# Changes the payloader's layers while it plays, and prints what the receiver gets.
# gst-launch-1.0 cannot set a property that late, so this needs PyGObject (python3-gi).
set -eu
sample=$(dirname "$0")/../../testdata/vp9/l3t3.ivf

exec /usr/bin/python3 - "$sample" "${SINK:-autovideosink}" <<'END'
import itertools, sys
import gi
gi.require_version("Gst", "1.0")
from gi.repository import Gst

Gst.init(None)
pipeline = Gst.parse_launch(
    "filesrc name=file ! ivfparse ! gortpvp9pay name=pay scalability-mode=L3T3 ! gortpvp9depay name=depay"
    " ! vp9dec ! videoconvert ! videoscale ! video/x-raw,width=640,height=480 ! " + sys.argv[2])
pipeline.get_by_name("file").set_property("location", sys.argv[1])
pay, pictures = pipeline.get_by_name("pay"), itertools.count()

# Going down is immediate. Going up waits: for picture 24 to add temporal layers,
# and for the key picture, number 32, to add spatial ones.
limits = {10: 0, 21: -1}

def switch(pad, info):
    limit = limits.get(next(pictures))
    if limit is not None:
        print("max-spatial-layer and max-temporal-layer are now", limit)
        pay.set_property("max-spatial-layer", limit)
        pay.set_property("max-temporal-layer", limit)
    return Gst.PadProbeReturn.OK

def show(pad, info):
    buffer = info.get_buffer()
    layers = buffer.get_custom_meta("GstGoRtpVP9LayersMeta").get_structure()
    print(f"{buffer.pts / Gst.SECOND:.3f} s: temporal layer {layers.get_value('temporal-id')},"
          f" spatial layers {layers.get_value('spatial-layers'):03b}")
    return Gst.PadProbeReturn.OK

pay.get_static_pad("sink").add_probe(Gst.PadProbeType.BUFFER, switch)
pipeline.get_by_name("depay").get_static_pad("src").add_probe(Gst.PadProbeType.BUFFER, show)
pipeline.set_state(Gst.State.PLAYING)
message = pipeline.get_bus().timed_pop_filtered(Gst.CLOCK_TIME_NONE, Gst.MessageType.EOS | Gst.MessageType.ERROR)
pipeline.set_state(Gst.State.NULL)
if message.type == Gst.MessageType.ERROR:
    sys.exit(message.parse_error().gerror.message)
END
