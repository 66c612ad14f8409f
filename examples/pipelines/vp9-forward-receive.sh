#!/bin/sh
# Three receivers for vp9-forward-send.sh, each on a port and in a window of its own.
set -eu
host=${HOST:-127.0.0.1}
port=${PORT:-5004}
sink=${SINK:-autovideosink}
caps=application/x-rtp,media=video,clock-rate=90000,encoding-name=VP9

exec gst-launch-1.0 -e \
  udpsrc address="$host" port="$port" caps=$caps ! rtpjitterbuffer ! gortpvp9depay ! vp9dec ! videoconvert ! "$sink" \
  udpsrc address="$host" port=$((port + 2)) caps=$caps ! rtpjitterbuffer ! gortpvp9depay ! vp9dec ! videoconvert ! "$sink" \
  udpsrc address="$host" port=$((port + 4)) caps=$caps ! rtpjitterbuffer ! gortpvp9depay ! vp9dec ! videoconvert ! "$sink"
