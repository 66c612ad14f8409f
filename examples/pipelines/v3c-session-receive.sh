#!/bin/sh
# Joins the session of v3c-session-send.sh and writes its sample stream, from the
# next whole group of frames. The SDP stays valid, so start this first on a
# second run to get every group.
set -eu
OUT=${OUT:-.}

exec gst-launch-1.0 -e \
  rtpv3csrc sdp-location="$OUT/v3c.sdp" ! filesink location="$OUT/received.v3c"
