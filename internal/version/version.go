// Package version holds the one copy of gortp's version, which the Makefile reads too.
package version

// Number is what gst-inspect-1.0, the gortp command and the Debian package show.
const Number = "0.3.0"
