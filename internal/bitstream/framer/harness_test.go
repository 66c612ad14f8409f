package framer

import (
	"bytes"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/vvc"
	"gortp/test/kit/testfiles"
	"gortp/test/kit/vvctest"
)

type picture = vvctest.Picture

// tick is one picture at the default rate.
const tick = 40 * time.Millisecond

var idr = picture{Type: vvc.TypeIDRNLP}

type output struct {
	Frame
	data []byte
}

// harness plays the element: it holds only what the Framer says that it needs.
type harness struct {
	*Framer
	tb       testing.TB
	form     Form
	held     []byte
	start    int64
	out      []output
	warnings []string
	points   []int64
}

func newHarness(tb testing.TB, codec *Codec) *harness {
	h := &harness{tb: tb, form: Form{Framing: codec.Framing}}
	h.Framer = New(codec, Hooks{
		Warn: func(format string, args ...any) { h.warnings = append(h.warnings, fmt.Sprintf(format, args...)) },
		Index: func(offset int64, _ time.Duration) bool {
			h.points = append(h.points, offset)
			return true
		},
	})
	return h
}

func (h *harness) write(data []byte, stamp Timing) error {
	h.held = append(h.held, data...)
	defer h.collect()
	return h.Write(data, stamp)
}

func (h *harness) collect() {
	for frame := h.Next(); frame != nil; frame = h.Next() {
		if frame.Offset < h.start || frame.Size <= 0 || frame.Format == nil {
			h.tb.Fatalf("%+v came when the input was held from %d", frame, h.start)
		}
		h.discard(frame.Offset)
		data := h.held[:frame.Size:frame.Size]
		h.discard(frame.Offset + int64(frame.Size))
		if !frame.Verbatim(h.form) {
			data = h.Rewrite(frame, data, h.form, func(size int) []byte { return make([]byte, size) })
		}
		h.out = append(h.out, output{*frame, data})
	}
	h.discard(h.Needed())
}

func (h *harness) discard(offset int64) {
	if offset > h.start {
		h.held, h.start = h.held[offset-h.start:], offset
	}
}

// read gives a stream in pieces of a size, or whole for 0, and ends it.
func (h *harness) read(stream []byte, size int) error {
	if size == 0 {
		size = math.MaxInt
	}
	for piece := range slices.Chunk(stream, size) {
		if err := h.write(piece, Untimed); err != nil {
			return err
		}
	}
	defer h.collect()
	return h.End()
}

func (h *harness) jump(offset int64, target time.Duration) {
	h.Jump(offset, target)
	h.held, h.start, h.out = nil, offset, nil
}

func parse(tb testing.TB, codec *Codec, stream []byte, size int) *harness {
	tb.Helper()
	h := newHarness(tb, codec)
	if err := h.read(stream, size); err != nil {
		tb.Fatal(err)
	}
	return h
}

// skipFrames passes over the frames that are ready, and gives the last.
func skipFrames(f *Framer) (last Frame) {
	for frame := f.Next(); frame != nil; frame = f.Next() {
		last = *frame
	}
	return last
}

func joined(frames []output) (data []byte) {
	for _, f := range frames {
		data = append(data, f.data...)
	}
	return data
}

func sameFrames(a, b []output) bool {
	return slices.EqualFunc(a, b, func(a, b output) bool {
		return a.Timing == b.Timing && a.Key == b.Key && bytes.Equal(a.data, b.data)
	})
}

func checkDecodingTimes(tb testing.TB, frames []output) {
	tb.Helper()
	last := NoTime
	for i, f := range frames {
		if f.DTS <= last || f.DTS > f.PTS {
			tb.Fatalf("frame %d has %+v after a DTS of %v", i, f.Timing, last)
		}
		last = f.DTS
	}
}

// places checks the timestamps, and gives each frame's place in output order.
func places(tb testing.TB, frames []output) []int {
	tb.Helper()
	checkDecodingTimes(tb, frames)
	first := slices.MinFunc(frames, func(a, b output) int { return int(a.PTS - b.PTS) }).PTS
	result := make([]int, len(frames))
	for i, f := range frames {
		step := float64(time.Second) * float64(f.Rate.Den) / float64(f.Rate.Num)
		result[i] = int(math.Round(float64(f.PTS-first) / step))
		if math.Abs(float64(f.PTS-first)-step*float64(result[i])) > 1 || math.Abs(float64(f.Duration)-step) > 1 {
			tb.Fatalf("frame %d has %+v, which is off the grid", i, f.Timing)
		}
	}
	for i, place := range slices.Sorted(slices.Values(result)) {
		if place != i {
			tb.Fatalf("the places %v have a gap or a double", result)
		}
	}
	return result
}

func annexB(units ...[]byte) []byte { return nalu.AnnexB.Append(nil, units...) }

// sequence makes parameter sets and an IDR picture, then pictures of some order counts.
func sequence(reorder uint32, orders ...int) []byte {
	stream := annexB(vvctest.SPS{Reorder: reorder}.Unit(), vvctest.PPS(0, false), idr.Whole())
	for _, order := range orders {
		stream = nalu.AnnexB.Append(stream, picture{Order: order}.Whole())
	}
	return stream
}

func codecOf(path string) *Codec {
	if filepath.Ext(path) == ".evc" {
		return EVC
	}
	return VVC
}

func samples(tb testing.TB) []string {
	return append(testfiles.Glob(tb, testfiles.Sample(tb, "vvc/*.266")), testfiles.Glob(tb, testfiles.Sample(tb, "evc/*.evc"))...)
}

func sample(tb testing.TB, name string) []byte { return testfiles.Read(tb, testfiles.Sample(tb, name)) }
