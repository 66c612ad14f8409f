package gsttest

import "testing"

// Demuxed is New for a pipeline whose unlinked sink pads all wait for pads of a demuxer.
func Demuxed(tb testing.TB, format string, args ...any) *Pipeline {
	tb.Helper()
	p := New(tb, format, args...)
	p.In.Unlink()
	return p
}
