#!/bin/sh
# Writes what vvc-send.sh sends to received.266, until Ctrl-C.
set -eu

exec gst-launch-1.0 -e \
  udpsrc address="${HOST:-127.0.0.1}" port="${PORT:-5004}" \
    caps=application/x-rtp,media=video,clock-rate=90000,encoding-name=H266 \
  ! rtpjitterbuffer ! rtpvvcdepay wait-for-keyframe=true \
  ! filesink location="${OUT:-.}/received.266"
