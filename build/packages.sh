#!/bin/sh
# Installs the Debian packages that a make target needs and this machine lacks.
# Usage: packages.sh build|run|bench|test|interop|deb
set -eu

build="gcc libc6-dev pkg-config libgstreamer1.0-dev libgstreamer-plugins-base1.0-dev"
run="$build gstreamer1.0-tools gstreamer1.0-plugins-base gstreamer1.0-plugins-good"
bench="$run gstreamer1.0-plugins-bad tshark"
test="$run gstreamer1.0-plugins-bad gstreamer1.0-libav gstreamer1.0-rtsp ffmpeg vpx-tools git dpkg-dev iproute2 gdb
  python3-gi gir1.2-gstreamer-1.0 gir1.2-gst-rtsp-server-1.0"
interop="$test chromium debootstrap gstreamer1.0-nice gir1.2-gst-plugins-bad-1.0
  firefox-esr qemu-user gcc-aarch64-linux-gnu libc6-dev-arm64-cross"

case ${1:-} in
build) wanted=$build ;;
run) wanted=$run ;;
bench) wanted=$bench ;;
test) wanted=$test ;;
interop) wanted=$interop ;;
deb) wanted="$build dpkg-dev" ;;
*) echo "usage: $0 build|run|bench|test|interop|deb" >&2 && exit 2 ;;
esac

if ! command -v apt-get >/dev/null || ! command -v dpkg-query >/dev/null; then
  if command -v cc >/dev/null && pkg-config --atleast-version=1.22 gstreamer-rtp-1.0 2>/dev/null; then
    [ "$1" = build ] || echo "Without apt, nothing is installed. This needs your system's versions of:" $wanted
    exit 0
  fi
  echo "There is no apt here. Install your system's versions of these (GStreamer 1.22 or later):" $wanted >&2
  exit 1
fi

missing=
for package in $wanted; do
  dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing="$missing $package"
done
[ -n "$missing" ] || exit 0

echo "Installing missing system packages:$missing"
sudo=
if [ "$(id -u)" != 0 ]; then
  command -v sudo >/dev/null || { echo "Run as root: apt-get install$missing" >&2 && exit 1; }
  sudo=sudo
fi
apt="$sudo env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300"
$apt update
$apt install -y --no-install-recommends $missing >/dev/null
