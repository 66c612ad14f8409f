#!/bin/sh
# Puts the plugins where GStreamer looks for them and the gortp command on the path,
# or takes them away again.
# Usage: [PREFIX=folder] [DESTDIR=folder] install.sh install|uninstall DIST
set -eu
action=$1 dist=$2

system=$(pkg-config --variable=pluginsdir gstreamer-1.0) || {
  echo "pkg-config does not know GStreamer's plugin folder: run make first." >&2
  exit 1
}
if [ -n "${PREFIX:-}" ]; then
  # The system's own layout, such as lib/x86_64-linux-gnu/gstreamer-1.0, under another prefix.
  folder=${PREFIX%/}${system#"$(pkg-config --variable=prefix gstreamer-1.0)"}
  bin=${PREFIX%/}/bin
elif [ -n "${DESTDIR:-}" ] || [ "$(id -u)" = 0 ]; then
  folder=$system
  bin=$(pkg-config --variable=prefix gstreamer-1.0)/bin
else
  folder=${XDG_DATA_HOME:-$HOME/.local/share}/gstreamer-1.0/plugins
  bin=$HOME/.local/bin
fi

# each calls a function with every built file, its mode and its place.
each() {
  "$1" libgstgortp.so 644 "${DESTDIR:-}$folder"
  "$1" libgstgortptypefind.so 644 "${DESTDIR:-}$folder"
  "$1" gortp 755 "${DESTDIR:-}$bin"
}

check() {
  [ -f "$dist/$1" ] || { echo "There is no $dist/$1, and no Go to build it: run make first." >&2 && exit 1; }
}

put() {
  install -D -m "$2" "$dist/$1" "$3/$1"
  echo "Installed $3/$1"
}

remove() {
  if [ -e "$3/$1" ]; then
    rm "$3/$1"
    echo "Removed $3/$1"
  else
    echo "There is no $3/$1. Give the PREFIX and DESTDIR, and be the user, that installed it."
  fi
}

case $action in
install)
  each check
  each put
  if [ -n "${PREFIX:-}" ] && [ "$folder" != "$system" ]; then
    echo "GStreamer does not look there by itself: export GST_PLUGIN_PATH=$folder"
  fi
  ;;
uninstall) each remove ;;
esac
