#!/bin/sh
# Writes what evc-send.sh sends to received.evc, until Ctrl-C.
set -eu

exec gst-launch-1.0 -e \
  udpsrc address="${HOST:-127.0.0.1}" port="${PORT:-5004}" \
    caps=application/x-rtp,media=video,clock-rate=90000,encoding-name=EVC \
  ! rtpjitterbuffer ! rtpevcdepay wait-for-keyframe=true \
  ! filesink location="${OUT:-.}/received.evc"
