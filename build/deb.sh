#!/bin/sh
# Packs the plugins, the command and the manual as a Debian package, in the folder of the built files.
# Usage: deb.sh DIST VERSION
set -eu
umask 022
dist=$1 version=$2 go=${GO:-go} package=gstreamer1.0-gortp
architecture=$(dpkg --print-architecture)

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
root=$work/debian/$package
doc=$root/usr/share/doc/$package
mkdir -p "$root/DEBIAN" "$doc"

DESTDIR=$root PREFIX=/usr build/install.sh install "$dist" >/dev/null
find "$root/usr" -type f -exec strip --strip-unneeded {} +
for page in README.md CHANGELOG.md docs/*.md; do
  [ ! -f "$page" ] || install -D -m 644 "$page" "$doc/$page"
done

# Go links its runtime and the modules in, so their licences travel with the files.
{
  cat LICENSE
  {
    echo "Go $("$go" env GOROOT)"
    "$go" list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}' ./plugin ./cmd/gortp | sort -u
  } | while read -r name folder; do
    if [ -f "$folder/LICENSE" ]; then
      printf '\n---- %s, which is linked in ----\n\n' "$name"
      cat "$folder/LICENSE"
    fi
  done
} >"$doc/copyright"

# dpkg-shlibdeps goes by the symbols in use, but the plugin asks for 1.22 as it
# loads. The V3C bins are made of elements of the "good" set.
echo "Source: gortp" >"$work/debian/control"
libraries=$(cd "$work" && find "$root" -name '*.so' -exec dpkg-shlibdeps -O --warnings=0 -xlibgstreamer1.0-0 {} +)
cat >"$root/DEBIAN/control" <<END
Package: $package
Source: gortp
Version: $version
Architecture: $architecture
Maintainer: ${DEBFULLNAME:-The gortp authors} <${DEBEMAIL:-root@localhost}>
Installed-Size: $(du -sk "$root/usr" | cut -f1)
Depends: ${libraries#shlibs:Depends=}, libgstreamer1.0-0 (>= 1.22), gstreamer1.0-plugins-good (>= 1.22)
Recommends: gstreamer1.0-tools, gstreamer1.0-plugins-bad
Section: libs
Priority: optional
Description: GStreamer elements that carry VVC, EVC, VP9 and V3C over RTP
 Payloaders, depayloaders and parsers for RFC 9328 (VVC), RFC 9584 (EVC),
 RFC 9628 (VP9 with layers) and RFC 10034 (V3C), an SDP file writer, and
 the gortp command, which reads packet captures.
END
(cd "$root" && find usr -type f -exec md5sum {} + | sort -k2 >DEBIAN/md5sums)

output=$dist/${package}_${version}_$architecture.deb
dpkg-deb --root-owner-group --build "$root" "$output" >/dev/null
echo "Built $output"
