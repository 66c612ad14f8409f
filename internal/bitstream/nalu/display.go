package nalu

import (
	"cmp"

	"gortp/internal/bitstream/bits"
)

// Display is what SEI messages say about showing a sequence. A part that is zero is not stated.
type Display struct {
	Mastering  MasteringDisplay
	LightLevel LightLevel
	// Transfer is the code point of H.273 that is preferred to the VUI's, as HLG is signalled for older receivers.
	Transfer uint8
}

// MasteringDisplay is the mastering display colour volume (H.274 section 8.9).
type MasteringDisplay struct {
	Green, Blue, Red, White Chromaticity
	// The luminances are in units of 0.0001 cd/m².
	MaxLuminance, MinLuminance uint32
}

// Chromaticity is in units of 0.00002.
type Chromaticity struct{ X, Y uint16 }

// LightLevel is the content light level information (H.274 section 8.10), in cd/m².
type LightLevel struct {
	Present         bool // since 0 stands for an unknown level
	Max, MaxAverage uint16
}

// The values of payloadType, which the codecs share.
const (
	seiMasteringDisplay = 137
	seiLightLevel       = 144
	seiTransfer         = 147
)

// DisplayTracker follows the messages of a stream. They come with a key picture, and last until the next IDR picture.
type DisplayTracker struct {
	Display
	pending Display
}

// ReadSEI takes the messages of a prefix SEI unit. One that is cut off is ignored.
func (t *DisplayTracker) ReadSEI(r *bits.Reader) {
	for r.Err() == nil {
		payloadType := readSEINumber(r)
		size := readSEINumber(r)
		end := r.Position() + 8*size
		d := t.pending
		switch {
		case payloadType == seiMasteringDisplay && size >= 24:
			point := func() Chromaticity { return Chromaticity{uint16(r.Bits(16)), uint16(r.Bits(16))} }
			d.Mastering = MasteringDisplay{point(), point(), point(), point(), r.Bits(32), r.Bits(32)}
		case payloadType == seiLightLevel && size >= 4:
			d.LightLevel = LightLevel{true, uint16(r.Bits(16)), uint16(r.Bits(16))}
		case payloadType == seiTransfer && size >= 1:
			d.Transfer = uint8(r.Bits(8))
		}
		if r.Skip(end - r.Position()); r.Err() == nil {
			t.pending = d
		}
	}
}

func readSEINumber(r *bits.Reader) (n int) {
	for {
		b := int(r.Bits(8))
		if n += b; b != 0xff {
			return n
		}
	}
}

// KeyPicture applies the messages since the last key picture, and reports whether Display has changed.
func (t *DisplayTracker) KeyPicture(idr bool) (changed bool) {
	old, next := t.Display, t.pending
	if !idr {
		next = Display{
			cmp.Or(next.Mastering, old.Mastering), cmp.Or(next.LightLevel, old.LightLevel), cmp.Or(next.Transfer, old.Transfer),
		}
	}
	*t = DisplayTracker{Display: next}
	return next != old
}

// Describe gives a format with the Display added.
func (t *DisplayTracker) Describe(f *Format) *Format {
	if t.Display == (Display{}) {
		return f
	}
	described := *f
	described.Display = t.Display
	return &described
}
