#!/bin/sh
# Sends a point cloud, slowed to 4 frames a second, on four pairs of ports from
# PORT up. Start v3c-session-receive.sh once this has written v3c.sdp.
set -eu
sample=$(dirname "$0")/../../testdata/v3c/pointcloud.v3c

exec gst-launch-1.0 -e \
  filesrc location="$sample" \
  ! rtpv3csink host="${HOST:-127.0.0.1}" port="${PORT:-5004}" framerate=4/1 sdp-location="${OUT:-.}/v3c.sdp"
