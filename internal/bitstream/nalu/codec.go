// Package nalu holds what codecs made of NAL units have in common: a two-byte
// header, kinds of unit, and the ways that units are framed in a stream.
package nalu

import (
	"encoding/binary"
	"iter"
)

// HeaderSize is the length of a NAL unit header.
const HeaderSize = 2

// Header is a NAL unit header. Its Codec knows where the fields are.
type Header uint16

// Forbidden is the F bit, which marks a damaged unit.
const Forbidden Header = 0x8000

// HeaderOf reads the header of a unit of at least HeaderSize bytes.
func HeaderOf(unit []byte) Header { return Header(binary.BigEndian.Uint16(unit)) }

// Put writes the header at the start of a unit.
func (h Header) Put(unit []byte) { binary.BigEndian.PutUint16(unit, uint16(h)) }

// Append adds the header to a unit that is being written.
func (h Header) Append(dst []byte) []byte { return binary.BigEndian.AppendUint16(dst, uint16(h)) }

// Field locates a field in a header. The zero Field is one that a codec lacks.
type Field struct{ Shift, Mask uint8 }

// Get reads the field.
func (f Field) Get(h Header) uint8 { return uint8(h>>(f.Shift&15)) & f.Mask }

// Set returns h with the field replaced.
func (f Field) Set(h Header, v uint8) Header {
	return h&^(Header(f.Mask)<<(f.Shift&15)) | Header(v&f.Mask)<<(f.Shift&15)
}

// Kind is the part that a unit plays, whatever its codec calls it. The kinds
// are in the order that they take in an access unit.
type Kind uint8

// The kinds of unit.
const (
	Unspecified    Kind = iota // a type left to transports, never given to a decoder
	Delimiter                  // access unit delimiter
	OperatingPoint             // VVC's OPI
	Capability                 // VVC's DCI
	VideoSet                   // VPS
	SequenceSet                // SPS, ASPS, CASPS
	PictureSet                 // PPS, AFPS
	AdaptationSet              // prefix APS, AAPS
	PictureHeader
	Prefix       // any other unit that goes before slices
	Slice        // a coded slice or atlas tile with nothing special about it
	SwitchSlice  // of a picture where its sublayer can be joined: STSA, TSA
	SkippedSlice // of a picture that refers to ones before its IRAP: RASL
	RefreshSlice // of a GDR picture
	IntraSlice   // of an IRAP picture
	Suffix       // any unit that goes after slices
	End          // end of sequence or of bitstream
)

// IsParameterSet reports whether the unit is one that SDP can carry under an id.
func (k Kind) IsParameterSet() bool { return k >= Capability && k <= PictureSet }

// IsPrefix reports whether the unit belongs to the picture after it.
func (k Kind) IsPrefix() bool { return k >= Delimiter && k <= Prefix }

// IsSlice reports whether the unit is coded picture data.
func (k Kind) IsSlice() bool { return k >= Slice && k <= IntraSlice }

// IsKey reports whether decoding can start at the unit's picture.
func (k Kind) IsKey() bool { return k == RefreshSlice || k == IntraSlice }

// Codec describes one codec's units.
type Codec struct {
	Name                  string
	Type, Layer, Temporal Field
	// TemporalBias is what the Temporal field adds to TemporalId.
	TemporalBias uint8
	// Kinds is indexed by the value of the Type field.
	Kinds [64]Kind
	// AdaptationTypes has a bit for each Type value of an APS.
	AdaptationTypes uint64
	// SetID reads the id of an APS, or of a unit whose kind IsParameterSet. Ids are below 256.
	SetID func(unit []byte) (id uint8, err error)
	// SequenceSetOf, if set, gives the id of the sequence set that a picture set refers
	// to. It fails for other units.
	SequenceSetOf func(pictureSet []byte) (id uint8, err error)
	// IsSuffix, if set, finds the units of kind Prefix that follow their picture.
	IsSuffix func(h Header, body []byte) bool
	// NewTracker starts following a stream.
	NewTracker func() Analyzer
}

// Kind classifies a unit.
func (c *Codec) Kind(h Header) Kind { return c.Kinds[c.Type.Get(h)&63] }

// OfKind yields the units of one kind.
func (c *Codec) OfKind(kind Kind, units [][]byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for _, unit := range units {
			if len(unit) >= HeaderSize && c.Kind(HeaderOf(unit)) == kind && !yield(unit) {
				return
			}
		}
	}
}

// TemporalID gives TemporalId, reading an illegal zero in a biased field as 0.
func (c *Codec) TemporalID(h Header) uint8 {
	return max(c.Temporal.Get(h), c.TemporalBias) - c.TemporalBias
}

// Position says where a slice stands in relation to the slices before it.
type Position uint8

// The positions of a slice.
const (
	Unknown        Position = iota // no slice, or one that the known parameter sets cannot explain
	SamePicture                    // not the first of its picture
	NextPicture                    // first of a picture in a higher layer of the same access unit
	NextAccessUnit                 // first of an access unit
)

// Tracker finds pictures from the units themselves.
type Tracker interface {
	// Observe takes each unit, of at least HeaderSize bytes, in decoding order.
	// It keeps no reference to the unit, and allocates nothing for a slice or
	// for a parameter set that it has seen.
	Observe(unit []byte) Position
}
