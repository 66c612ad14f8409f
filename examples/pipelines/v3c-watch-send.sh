#!/bin/sh
# Sends a point cloud, slowed to 8 frames a second, for v3c-watch-receive.sh.
set -eu
sample=$(dirname "$0")/../../testdata/v3c/pointcloud.v3c

exec gst-launch-1.0 -e \
  filesrc location="$sample" \
  ! rtpv3csink host="${HOST:-127.0.0.1}" port="${PORT:-5004}" framerate=8/1 sdp-location="${OUT:-.}/v3c.sdp"
