#!/bin/sh
# Keeps the three lowest of a sample's five sublayers, which is a quarter of its
# pictures, and writes them to thinned.266. A receiver that answers with
# recv-sublayer-id=2 gets the same.
set -eu
sample=$(dirname "$0")/../../testdata/vvc/slices.266

exec gst-launch-1.0 -e \
  filesrc location="$sample" ! vvcparse \
  ! rtpvvcpay max-temporal-layer=2 ! rtpvvcdepay \
  ! filesink location="${OUT:-.}/thinned.266"
