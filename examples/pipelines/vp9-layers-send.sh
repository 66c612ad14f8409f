#!/bin/sh
# Sends a stream of three spatial and three temporal layers over UDP, with its
# layer indices. Start vp9-layers-receive.sh first.
set -eu
sample=$(dirname "$0")/../../testdata/vp9/l3t3.ivf

exec gst-launch-1.0 -e \
  filesrc location="$sample" ! ivfparse \
  ! gortpvp9pay scalability-mode=L3T3 mtu=1200 \
  ! udpsink host="${HOST:-127.0.0.1}" port="${PORT:-5004}"
