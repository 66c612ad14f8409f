#!/bin/sh
# Passes a stream with hidden and show-existing frames through RTP into $OUT/altref.webm.
set -eu
sample=$(dirname "$0")/../../testdata/vp9/altref.ivf

exec gst-launch-1.0 -e \
  filesrc location="$sample" ! ivfparse \
  ! gortpvp9pay ! gortpvp9depay \
  ! webmmux ! filesink location="${OUT:-.}/altref.webm"
