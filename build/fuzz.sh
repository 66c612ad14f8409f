#!/bin/sh
# Runs each fuzz target whose package or name matches a pattern.
# Usage: fuzz.sh TIME PATTERN
set -eu

go=${GO:-go}
grep -r --include='*_test.go' -o '^func Fuzz[A-Za-z0-9]*' . | sed 's|/[^/]*:func | |' | sort | grep -e "$2" |
  while read -r package target; do
    echo "$package $target"
    # Shrinking each interesting input of some kilobytes would take most of the time.
    $go test "$package" -run '^$' -fuzz "^$target\$" -fuzztime "$1" -fuzzminimizetime 0 </dev/null
  done
