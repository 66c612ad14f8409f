#!/bin/sh
# Writes what evc-interleaved-send.sh sends to received.evc, in decoding order,
# until Ctrl-C. Run the sender once for its SDP file, then this, then the sender again.
set -eu

exec gst-launch-1.0 -e \
  filesrc location="${OUT:-.}/interleaved.sdp" ! sdpdemux \
  ! rtpevcdepay wait-for-keyframe=true \
  ! filesink location="${OUT:-.}/received.evc"
