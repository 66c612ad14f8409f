#!/bin/sh
# Installs GStreamer 1.28 and its FFmpeg from conda-forge, for the tests that need the
# newest GStreamer, and prints the folder. A finished folder is reused. Without one,
# and without micromamba, it prints nothing.
#
#   GORTP_GSTREAMER128  where the folder goes (default: gortp/gstreamer128 in the user's cache)
set -eu

prefix=${GORTP_GSTREAMER128:-${XDG_CACHE_HOME:-$HOME/.cache}/gortp/gstreamer128}
packages="gstreamer=1.28 gst-plugins-base=1.28 gst-plugins-good=1.28 gst-plugins-bad=1.28 gst-libav=1.28 ffmpeg>=8"
stamp=$prefix/.gortp-packages

finished() { [ "$(cat "$stamp" 2>/dev/null)" = "$packages" ]; }

build() {
	verb=create
	[ ! -d "$prefix/conda-meta" ] || verb=install
	echo "Installing GStreamer 1.28 in $prefix"
	# shellcheck disable=SC2086 # a list of words
	micromamba "$verb" --yes --quiet --prefix "$prefix" --override-channels --channel conda-forge $packages
	echo "$packages" >"$stamp"
}

if ! finished; then
	command -v micromamba >/dev/null || exit 0
	mkdir -p "$(dirname "$prefix")"
	exec 9>"$prefix.lock"
	flock 9
	finished || build >&2
fi
echo "$prefix"
