#!/bin/sh
# Sends one layered stream to three receivers, each with the layers that suit it: all
# of them, half the size at half the rate, and the best that fit into BITRATE bits a
# second. Start vp9-forward-receive.sh first.
set -eu
sample=$(dirname "$0")/../../testdata/vp9/l3t3.ivf
host=${HOST:-127.0.0.1}
port=${PORT:-5004}

exec gst-launch-1.0 -e \
  filesrc location="$sample" ! ivfparse \
  ! gortpvp9pay scalability-mode=L3T3 mtu=1200 ! tee name=sender \
  sender. ! queue ! udpsink host="$host" port="$port" \
  sender. ! queue ! rtpsvcfilter max-spatial-layer=1 max-temporal-layer=1 ! udpsink host="$host" port=$((port + 2)) \
  sender. ! queue ! rtpsvcfilter max-bitrate="${BITRATE:-60000}" ! udpsink host="$host" port=$((port + 4))
