#!/bin/sh
# Sends EVC with its slices out of order, so that a burst of loss takes slices
# that are not neighbours. The SDP file tells the receiver how far out of order.
set -eu
sample=$(dirname "$0")/../../testdata/evc/tiles.evc

exec gst-launch-1.0 -e \
  filesrc location="$sample" ! evcparse \
  ! rtpevcpay mtu=1200 max-don-diff=7 config-interval=-1 \
  ! sdpwrite location="${OUT:-.}/interleaved.sdp" \
  ! udpsink host="${HOST:-127.0.0.1}" port="${PORT:-5004}"
