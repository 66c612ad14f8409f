package gsttest

import (
	"slices"
	"testing"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/gst"
	"gortp/test/kit/naltest"
)

// Frames makes a NAL payloader's input.
func Frames(f *naltest.Format, stream ...naltest.AccessUnit) []Buffer {
	buffers := make([]Buffer, len(stream))
	for i, units := range stream {
		buffers[i] = Buffer{Data: f.Join(units...), Timing: gst.Timing(naltest.At(i))}
		if !slices.ContainsFunc(f.KindsOf(units), nalu.Kind.IsKey) {
			buffers[i].Flags = gst.DeltaUnit
		}
	}
	return buffers
}

// AccessUnits splits a NAL depayloader's output.
func AccessUnits(tb testing.TB, f *naltest.Format, buffers []Buffer) []naltest.AccessUnit {
	tb.Helper()
	stream := make([]naltest.AccessUnit, len(buffers))
	for i, b := range buffers {
		stream[i] = f.Split(tb, b.Data)
	}
	return stream
}
