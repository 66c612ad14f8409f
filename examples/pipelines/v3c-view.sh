#!/bin/sh
# Shows the colour patches of a point cloud: its attribute video.
set -eu
sample=$(dirname "$0")/../../testdata/v3c/pointcloud.v3c

exec gst-launch-1.0 -e \
  filesrc location="$sample" ! v3cdemux name=demux \
  demux.attribute_0 ! avdec_h265 ! videoconvert ! "${SINK:-autovideosink}"
