#!/bin/sh
# Shows the videos of v3c-watch-send.sh side by side and in step, each frame as it
# comes: occupancy, geometry and colour. Either script may start first.
set -eu
size=video/x-raw,width=320,height=256

# An occupied pixel has the value 1, which gamma makes visible.
exec gst-launch-1.0 -e \
  gortpsrc name=s sdp-location="${OUT:-.}/v3c.sdp" \
  compositor name=c background=black sink_1::xpos=320 sink_2::xpos=640 ! video/x-raw,width=960,height=256,framerate=16/1 \
  ! videoconvert ! "${SINK:-autovideosink}" \
  s.occupancy_0 ! avdec_h265 max-threads=1 ! videoconvert ! gamma gamma=10 ! videoscale ! $size ! c.sink_0 \
  s.geometry_0 ! avdec_h265 max-threads=1 ! c.sink_1 \
  s.attribute_0 ! avdec_h265 max-threads=1 ! c.sink_2
