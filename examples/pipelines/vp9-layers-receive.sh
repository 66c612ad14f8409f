#!/bin/sh
# Shows what vp9-layers-send.sh sends, at half its size and half its frame rate.
set -eu

exec gst-launch-1.0 -e \
  udpsrc address="${HOST:-127.0.0.1}" port="${PORT:-5004}" \
    caps=application/x-rtp,media=video,clock-rate=90000,encoding-name=VP9 \
  ! rtpjitterbuffer \
  ! gortpvp9depay max-spatial-layer=1 max-temporal-layer=1 wait-for-keyframe=true \
  ! vp9dec ! videoconvert ! "${SINK:-autovideosink}"
