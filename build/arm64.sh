#!/bin/sh
# Unpacks Debian's arm64 packages of GStreamer into a folder, to build against and to
# run in under qemu, and prints its path. A finished folder is reused. It needs no
# root, and changes nothing on this machine: apt keeps its state in the folder.
#
#   GORTP_ARM64  where the folder goes (default: gortp/arm64 in the user's cache)
set -eu

folder=${GORTP_ARM64:-${XDG_CACHE_HOME:-$HOME/.cache}/gortp/arm64}
root=$folder/root
# With what they need. The headers' packages need tools, so they come without.
programs="gstreamer1.0-tools libgstreamer-plugins-base1.0-0"
headers="libglib2.0-dev libgstreamer1.0-dev libgstreamer-plugins-base1.0-dev"
# Only their files that need no further libraries are of use.
plugins="gstreamer1.0-plugins-good gstreamer1.0-plugins-bad"
wanted="$programs $headers $plugins"
stamp=$folder/packages

finished() { [ "$(cat "$stamp" 2>/dev/null)" = "$wanted" ]; }

apt() {
  apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o APT::Sandbox::User="$(id -un)" \
    -o Dir::State="$work" -o Dir::State::status="$work/status" -o Dir::Cache="$work" -o Debug::NoLocking=true "$@"
}

# shellcheck disable=SC2086 # lists of words
unpack() {
  work=$(mktemp -d)
  trap 'rm -rf "$work"' EXIT
  mkdir -p "$work/lists/partial" "$work/archives/partial"
  touch "$work/status"
  apt update
  apt install -y --download-only --no-install-recommends $programs
  (cd "$work/archives" && apt download $headers $plugins)
  rm -rf "$root"
  for package in "$work"/archives/*.deb; do
    dpkg-deb --extract "$package" "$root"
  done
  # Those are for static linking, and their packages are not here.
  sed -i '/^Requires.private:/d' "$root"/usr/lib/aarch64-linux-gnu/pkgconfig/*.pc
  echo "$wanted" >"$stamp"
}

if ! finished; then
  mkdir -p "$folder"
  exec 9>"$folder/lock"
  flock 9
  finished || unpack >&2
fi
echo "$root"
