#!/bin/sh
# Sends a raw VVC file, or a sample, over UDP at its own pace. Start vvc-receive.sh first.
# The parameter sets go with each key frame, for a receiver that starts late.
set -eu
file=${1:-$(dirname "$0")/../../testdata/vvc/randomaccess.266}

exec gst-launch-1.0 -e \
  filesrc location="$file" ! vvcparse \
  ! rtpvvcpay mtu=1200 config-interval=-1 \
  ! udpsink host="${HOST:-127.0.0.1}" port="${PORT:-5004}"
