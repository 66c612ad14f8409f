#!/bin/sh
# Takes each component through RTP by hand and rebuilds the sample stream. The
# atlas goes in 64-byte packets, interleaved and with tile ids.
set -eu
sample=$(dirname "$0")/../../testdata/v3c/pointcloud.v3c

exec gst-launch-1.0 -e \
  filesrc location="$sample" ! v3cdemux name=demux \
  v3cmux name=mux ! filesink location="${OUT:-.}/rebuilt.v3c" \
  demux.atlas_0 ! rtpv3cpay mtu=64 max-don-diff=4 tile-id-present=true ! rtpv3cdepay ! mux.atlas_0 \
  demux.occupancy_0 ! rtph265pay ! rtph265depay ! mux.occupancy_0 \
  demux.geometry_0 ! rtph265pay ! rtph265depay ! mux.geometry_0 \
  demux.attribute_0 ! rtph265pay ! rtph265depay ! mux.attribute_0
