// Package v3c reads and writes the syntax of ISO/IEC 23090-5: sample streams,
// V3C units, the V3C parameter set and atlas NAL units.
package v3c

import (
	"encoding/binary"
	"fmt"
)

// UnitType is vuh_unit_type.
type UnitType uint8

// The types of V3C unit. Higher values are reserved.
const (
	ParameterSetUnit UnitType = iota
	Atlas
	Occupancy
	Geometry
	Attribute
	Packed
	CommonAtlas
)

// IsAtlas reports whether the unit holds atlas NAL units.
func (t UnitType) IsAtlas() bool { return t == Atlas || t == CommonAtlas }

// IsVideo reports whether the unit holds a video codec's NAL units.
func (t UnitType) IsVideo() bool { return t >= Occupancy && t <= Packed }

func (t UnitType) String() string {
	if t > CommonAtlas {
		return fmt.Sprintf("reserved type %d", uint8(t))
	}
	return [...]string{"parameter set", "atlas", "occupancy", "geometry", "attribute", "packed", "common atlas"}[t]
}

// HeaderSize is the length of a V3C unit header.
const HeaderSize = 4

// Header is v3c_unit_header() (section 8.3.2.2), which names a component.
// Fields that the Type does not have are zero.
//
//	| type:5 | set:4 | atlas:6 | attribute:7 | partition:5 | map:4 | aux:1 |  attribute
//	| type:5 | set:4 | atlas:6 | map:4 | aux:1 | reserved:12               |  geometry
//	| type:5 | set:4 | atlas:6 | reserved:17                               |  atlas, occupancy, packed
//	| type:5 | set:4 | reserved:23                                         |  common atlas
type Header struct {
	Type                           UnitType
	ParameterSetID, AtlasID        uint8
	AttributeIndex, PartitionIndex uint8
	MapIndex                       uint8
	Auxiliary                      bool
}

// ParseHeader reads a header.
func ParseHeader(data [HeaderSize]byte) Header {
	v := binary.BigEndian.Uint32(data[:])
	h := Header{Type: UnitType(v >> 27)}
	if h.Type.IsAtlas() || h.Type.IsVideo() {
		h.ParameterSetID = uint8(v >> 23 & 15)
	}
	if h.Type == Atlas || h.Type.IsVideo() {
		h.AtlasID = uint8(v >> 17 & 63)
	}
	switch h.Type {
	case Attribute:
		h.AttributeIndex = uint8(v >> 10 & 127)
		h.PartitionIndex = uint8(v >> 5 & 31)
		h.MapIndex = uint8(v >> 1 & 15)
		h.Auxiliary = v&1 == 1
	case Geometry:
		h.MapIndex = uint8(v >> 13 & 15)
		h.Auxiliary = v>>12&1 == 1
	}
	return h
}

// Bytes writes the header, with its reserved bits zero.
func (h Header) Bytes() []byte {
	v := uint32(h.Type) << 27
	if h.Type.IsAtlas() || h.Type.IsVideo() {
		v |= uint32(h.ParameterSetID&15) << 23
	}
	if h.Type == Atlas || h.Type.IsVideo() {
		v |= uint32(h.AtlasID&63) << 17
	}
	stream := uint32(h.MapIndex&15) << 1
	if h.Auxiliary {
		stream |= 1
	}
	switch h.Type {
	case Attribute:
		v |= uint32(h.AttributeIndex&127)<<10 | uint32(h.PartitionIndex&31)<<5 | stream
	case Geometry:
		v |= stream << 12
	}
	return binary.BigEndian.AppendUint32(nil, v)
}

// WithID returns the header under another parameter set id.
func (h Header) WithID(id uint8) Header {
	h.ParameterSetID = id
	return h
}

// Unit is a V3C unit.
type Unit struct {
	Header  Header
	Payload []byte
}
