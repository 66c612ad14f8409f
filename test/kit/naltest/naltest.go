// Package naltest makes streams and packets for tests of the NAL formats.
package naltest

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"gortp/internal/bitstream/evc"
	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/v3c"
	"gortp/internal/bitstream/vvc"
	evcpayload "gortp/payload/evc"
	"gortp/payload/nal"
	v3cpayload "gortp/payload/v3c"
	vvcpayload "gortp/payload/vvc"
)

// FrameTime is the step between the timestamps of access units.
const FrameTime = 40 * time.Millisecond

// Format is one of the NAL formats.
type Format struct {
	nalu.Inspectable
	// Short is the name in those of its elements.
	Short           string
	Framing         nalu.Framing
	AP, FU          uint8
	NewPacketizer   func() *nal.Packetizer
	NewDepacketizer func() *nal.Depacketizer
	// Caps are those of its access units, and RTPCaps those of its packets.
	Caps, RTPCaps string
}

// The formats. Their packet types are written out from the specifications.
var (
	VVC = &Format{
		vvc.Inspectable, "vvc", nalu.AnnexB, 28, 29, vvcpayload.NewPacketizer, vvcpayload.NewDepacketizer,
		"video/x-h266,stream-format=byte-stream,alignment=au", "application/x-rtp,media=video,clock-rate=90000,encoding-name=H266",
	}
	EVC = &Format{
		evc.Inspectable, "evc", nalu.Length4, 56, 57, evcpayload.NewPacketizer, evcpayload.NewDepacketizer,
		"video/x-evc,stream-format=byte-stream,alignment=au", "application/x-rtp,media=video,clock-rate=90000,encoding-name=EVC",
	}
	V3C = &Format{
		v3c.Inspectable, "v3c", nalu.Length4, 56, 57, v3cpayload.NewPacketizer, v3cpayload.NewDepacketizer,
		// The parameter set is that of the examples in RFC 10034 section 9.
		"video/x-atlas,stream-format=v3cg,alignment=au,vuh_data=(buffer)08000000," +
			"codec_data=(buffer)61001c0100ff00000fff3c00000000003c08010e41c0000e0038e04000039000",
		"application/x-rtp,media=application,clock-rate=90000,encoding-name=V3C," +
			`sprop-v3c-parameter-set="AQD/AAAP/zwAAAAAADwIAQ5BwAAOADjgQAADkA=="`,
	}
	// Video are those with a parser, and All the rest too.
	Video = []*Format{VVC, EVC}
	All   = []*Format{VVC, EVC, V3C}
)

// Each runs a subtest for each format.
func Each(t *testing.T, formats []*Format, test func(*testing.T, *Format)) {
	t.Helper()
	for _, f := range formats {
		t.Run(f.Short, func(t *testing.T) { test(t, f) })
	}
}

// Has reports whether the codec has units of a kind.
func (f *Format) Has(kind nalu.Kind) bool { return slices.Contains(f.Kinds[:], kind) }

// Header gives the header of a unit of the first type of a kind. A Suffix is no APS.
func (f *Format) Header(kind nalu.Kind, temporalID uint8) nalu.Header {
	for value := range f.Kinds {
		h := f.Type.Set(f.Temporal.Set(0, temporalID+f.TemporalBias), uint8(value))
		if f.Kind(h) == kind && (kind != nalu.Suffix || !f.IsAdaptationSet(h)) {
			return h
		}
	}
	return f.Type.Set(f.Temporal.Set(0, temporalID+f.TemporalBias), 0xff)
}

// WithoutAPS copies a stream but for its APS, which are added to an access unit
// when earlier ones were not passed on.
func (f *Format) WithoutAPS(stream []AccessUnit) []AccessUnit {
	stream = slices.Clone(stream)
	for i, units := range stream {
		stream[i] = slices.DeleteFunc(slices.Clone(units), func(unit []byte) bool { return f.IsAdaptationSet(nalu.HeaderOf(unit)) })
	}
	return stream
}

// Unit makes a unit in sublayer 0, of size bytes that depend on the seed. They
// mean nothing, but a parameter set has the same id whatever the seed.
func (f *Format) Unit(kind nalu.Kind, size int, seed int) []byte {
	return Fill(f.Header(kind, 0), size, seed)
}

// Fill makes a unit with the given header. It has no zero byte after that.
func Fill(h nalu.Header, size int, seed int) []byte {
	var key [32]byte
	key[0], key[1], key[2], key[3] = byte(seed), byte(seed>>8), byte(seed>>16), byte(size)
	unit := make([]byte, size)
	_, _ = rand.NewChaCha8(key).Read(unit)
	for i, b := range unit {
		unit[i] = max(b, 1)
	}
	unit[0], unit[1] = byte(h>>8), byte(h)
	if size > nalu.HeaderSize {
		unit[2] = 0x81
	}
	return unit
}

// AccessUnit is NAL units.
type AccessUnit = [][]byte

// Join frames units as the codec usually does.
func (f *Format) Join(units ...[]byte) []byte { return f.Framing.Append(nil, units...) }

// Split is the reverse of Join. It copies the units.
func (f *Format) Split(tb testing.TB, data []byte) AccessUnit {
	tb.Helper()
	units, err := f.Framing.Split(nil, bytes.Clone(data))
	if err != nil {
		tb.Fatal(err)
	}
	return units
}

// KindOf classifies a unit.
func (f *Format) KindOf(unit []byte) nalu.Kind { return f.Kind(nalu.HeaderOf(unit)) }

// KindsOf classifies units.
func (f *Format) KindsOf(units [][]byte) (kinds []nalu.Kind) {
	for _, unit := range units {
		kinds = append(kinds, f.KindOf(unit))
	}
	return kinds
}

// Failer is what testing.TB and rapid.T share.
type Failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

// SameUnits fails unless the units are equal.
func SameUnits(tb Failer, got, want [][]byte) {
	tb.Helper()
	for i := range min(len(got), len(want)) {
		if !bytes.Equal(got[i], want[i]) {
			tb.Fatalf("unit %d is % .12x (%d bytes), want % .12x (%d bytes)", i, got[i], len(got[i]), want[i], len(want[i]))
		}
	}
	if len(got) != len(want) {
		tb.Fatalf("got %d units, want %d", len(got), len(want))
	}
}

// SameAccessUnits fails unless the units and their grouping are equal.
func SameAccessUnits(tb Failer, got []AccessUnit, want ...AccessUnit) {
	tb.Helper()
	SameUnits(tb, slices.Concat(got...), slices.Concat(want...))
	for i := range min(len(got), len(want)) {
		if len(got[i]) != len(want[i]) {
			tb.Fatalf("access unit %d has %d units, want %d", i, len(got[i]), len(want[i]))
		}
	}
}
