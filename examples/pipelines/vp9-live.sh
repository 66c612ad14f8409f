#!/bin/sh
# Encodes a live test picture with vp9enc, passes it through RTP and shows it in a window.
set -eu

exec gst-launch-1.0 -e \
  videotestsrc is-live=true pattern=ball num-buffers="${FRAMES:--1}" ! video/x-raw,format=I420,width=640,height=360,framerate=30/1 \
  ! vp9enc deadline=1 cpu-used=8 lag-in-frames=0 keyframe-max-dist=60 \
  ! gortpvp9pay ! gortpvp9depay \
  ! vp9dec ! videoconvert ! queue ! "${SINK:-autovideosink}"
