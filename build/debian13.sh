#!/bin/sh
# Makes a Debian 13 folder with GStreamer 1.26, for the tests that need a newer
# GStreamer than the machine's, and prints its path. A finished folder is reused.
#
#   GORTP_DEBIAN13  where the folder goes (default: gortp/debian13 in the user's cache)
#   GORTP_MIRROR    the Debian mirror (default: the one that this machine's apt uses)
set -eu

root=${GORTP_DEBIAN13:-${XDG_CACHE_HOME:-$HOME/.cache}/gortp/debian13}
packages="gstreamer1.0-tools gstreamer1.0-plugins-base gstreamer1.0-plugins-good
gstreamer1.0-plugins-bad gstreamer1.0-libav ffmpeg"
stamp=$root/.gortp-packages

die() {
	echo "debian13.sh: $*" >&2
	exit 1
}

finished() { [ "$(cat "$stamp" 2>/dev/null)" = "$packages" ]; }

# The main archive is the Debian source that is not for security updates.
apt_mirror() {
	# shellcheck disable=SC2016 # apt expands these itself
	apt-get indextargets --format '$(REPO_URI)' 'Created-By: Packages' 'Origin: Debian' 'Label: Debian' | head -n 1
}

build() {
	[ "$(id -u)" = 0 ] || die "debootstrap needs root: run this with sudo, or set GORTP_DEBIAN13 to a finished folder"
	command -v apt-get >/dev/null || [ -n "${GORTP_MIRROR:-}" ] || die "no apt here: install debootstrap and set GORTP_MIRROR"
	if ! command -v debootstrap >/dev/null; then
		echo "Installing debootstrap"
		apt-get update
		apt-get install -y --no-install-recommends debootstrap
	fi
	mirror=${GORTP_MIRROR:-$(apt_mirror)}
	[ -n "$mirror" ] || { apt-get update && mirror=$(apt_mirror); }
	[ -n "$mirror" ] || die "apt names no Debian mirror: set GORTP_MIRROR"

	if [ ! -e "$root/.gortp-base" ]; then
		# Only ever clear a folder that this script began.
		if [ -e "$root/.gortp-begun" ]; then
			rm -rf --one-file-system "$root"
		elif [ -n "$(ls -A "$root" 2>/dev/null)" ]; then
			die "$root holds other files: set GORTP_DEBIAN13 to a new folder"
		fi
		mkdir -p "$root"
		touch "$root/.gortp-begun"
		# Its mounts stay in a namespace of their own, even if it is interrupted.
		unshare --mount debootstrap --variant=minbase trixie "$root" "$mirror"
		touch "$root/.gortp-base"
	fi

	apt-config dump | grep -i '^Acquire::https\?::Proxy' >"$root/etc/apt/apt.conf.d/90proxy" || true
	echo force-unsafe-io >"$root/etc/dpkg/dpkg.cfg.d/gortp"
	chroot "$root" dpkg --configure -a
	chroot "$root" apt-get update
	# shellcheck disable=SC2086 # a list of words
	DEBIAN_FRONTEND=noninteractive chroot "$root" apt-get install -y --no-install-recommends $packages
	chroot "$root" apt-get clean
	echo "$packages" >"$stamp"
}

if ! finished; then
	mkdir -p "$(dirname "$root")"
	exec 9>"$root.lock"
	flock 9
	finished || build >&2
fi
echo "$root"
