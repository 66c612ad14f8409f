#!/bin/sh
# Sends an EVC file, or a sample, over UDP at its own pace. Start evc-receive.sh first.
# The parameter sets go with each key frame, for a receiver that starts late.
set -eu
file=${1:-$(dirname "$0")/../../testdata/evc/main.evc}

exec gst-launch-1.0 -e \
  filesrc location="$file" ! evcparse \
  ! rtpevcpay mtu=1200 config-interval=-1 \
  ! udpsink host="${HOST:-127.0.0.1}" port="${PORT:-5004}"
