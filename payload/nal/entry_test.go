package nal_test

import (
	"path/filepath"
	"slices"
	"testing"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/testkit/naltest"
	"gortp/internal/testkit/testfiles"
)

// eachStream runs a subtest for each sample and each conformance stream.
func eachStream(t *testing.T, test func(t *testing.T, f *format, stream []accessUnit)) {
	t.Helper()
	run := func(t *testing.T, f *format, pattern string) {
		for _, path := range testfiles.Glob(t, pattern) {
			t.Run(filepath.Base(path), func(t *testing.T) { test(t, f, f.Read(t, path)) })
		}
	}
	run(t, naltest.VVC, testfiles.Sample(t, "vvc/*.266"))
	run(t, naltest.EVC, testfiles.Sample(t, "evc/*.evc"))
	t.Run("corpus", func(t *testing.T) {
		run(t, naltest.VVC, testfiles.Corpus(t, "vvc/*.bit"))
		run(t, naltest.EVC, testfiles.Corpus(t, "evc/*.evc"))
	})
}

// A misread header would make a picture seem to lack a set or a slice.
func TestNothingOfAnUnharmedStreamIsHeldBack(t *testing.T) {
	eachStream(t, func(t *testing.T, f *format, stream []accessUnit) {
		isRASL := func(units accessUnit) bool { return slices.Contains(f.KindsOf(units), nalu.SkippedSlice) }
		r := f.NewReceiver()
		r.WaitForKeyframe = true
		r.Take(f.Send(t, f.NewPacketizer(), stream...)...)
		if len(stream) == 1 {
			r.Flush()
		}
		expect(t, "requests", r.Requests, 0)
		naltest.SameAccessUnits(t, f.WithoutAPS(slices.DeleteFunc(r.AccessUnits, isRASL)), f.WithoutAPS(slices.DeleteFunc(stream, isRASL))...)
	})
}
