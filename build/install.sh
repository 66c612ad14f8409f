#!/bin/sh
# Puts the plugin where GStreamer looks for it, or takes it away again.
# Usage: [PREFIX=folder] [DESTDIR=folder] install.sh install|uninstall PLUGIN
set -eu
action=$1 plugin=$2

system=$(pkg-config --variable=pluginsdir gstreamer-1.0) || {
  echo "pkg-config does not know GStreamer's plugin folder: run make first." >&2
  exit 1
}
if [ -n "${PREFIX:-}" ]; then
  # The system's own layout, such as lib/x86_64-linux-gnu/gstreamer-1.0, under another prefix.
  folder=${PREFIX%/}${system#"$(pkg-config --variable=prefix gstreamer-1.0)"}
elif [ -n "${DESTDIR:-}" ] || [ "$(id -u)" = 0 ]; then
  folder=$system
else
  folder=${XDG_DATA_HOME:-$HOME/.local/share}/gstreamer-1.0/plugins
fi
target=${DESTDIR:-}$folder/$(basename "$plugin")

case $action in
install)
  [ -f "$plugin" ] || { echo "There is no $plugin, and no Go to build it: run make first." >&2 && exit 1; }
  install -D -m 644 "$plugin" "$target"
  echo "Installed $target"
  if [ -n "${PREFIX:-}" ] && [ "$folder" != "$system" ]; then
    echo "GStreamer does not look there by itself: export GST_PLUGIN_PATH=$folder"
  fi
  ;;
uninstall)
  if [ -e "$target" ]; then
    rm "$target"
    echo "Removed $target"
  else
    echo "There is no $target. Give the PREFIX and DESTDIR, and be the user, that installed it."
  fi
  ;;
esac
