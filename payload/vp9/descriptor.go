package vp9

import (
	"encoding/binary"
	"errors"
)

// ErrDescriptor reports a packet whose payload descriptor cannot be read.
var ErrDescriptor = errors.New("the VP9 payload descriptor is cut short or invalid")

// Flags is a descriptor's first byte.
type Flags uint8

// The flags, by their letters in section 4.2.
const (
	FlagI Flags = 0x80 >> iota // a picture ID follows
	FlagP                      // predicted from earlier pictures
	FlagL                      // layer indices follow
	FlagF                      // flexible mode
	FlagB                      // begins a frame
	FlagE                      // ends a frame
	FlagV                      // a scalability structure follows
	FlagZ                      // no higher spatial layer depends on the frame
)

const (
	maxLayers = 8   // of either kind: the indices have three bits
	maxDiff   = 127 // the largest P_DIFF in a descriptor

	// maxDescriptorSize leaves out the scalability structure.
	maxDescriptorSize = 7
)

// Descriptor is the payload descriptor (section 4.2). A field that the flags
// leave out is zero.
//
//	     +-+-+-+-+-+-+-+-+
//	     |I|P|L|F|B|E|V|Z|
//	I:   |M| PICTURE ID  |
//	M:   | EXTENDED PID  |
//	L:   | TID |U| SID |D|
//	L,!F:|   TL0PICIDX   |
//	P,F: | P_DIFF      |N| up to three times
//	V:   | SS            |
//	     +-+-+-+-+-+-+-+-+
type Descriptor struct {
	Flags
	PictureID PictureID
	// Temporal and Spatial are TID and SID.
	Temporal, Spatial uint8
	// SwitchingUp and InterLayer are the U and D bits.
	SwitchingUp, InterLayer bool
	TL0PicIdx               uint8
	Diffs                   Diffs
}

// Has reports whether all the given flags are set.
func (f Flags) Has(all Flags) bool { return f&all == all }

func (f *Flags) set(which Flags, on bool) {
	*f &^= which
	if on {
		*f |= which
	}
}

// needsLowerLayer is the D bit, which some senders set in layer 0 too.
func (d *Descriptor) needsLowerLayer() bool { return d.InterLayer && d.Spatial > 0 }

func (d *Descriptor) hasTL0PicIdx() bool { return d.Flags&(FlagL|FlagF) == FlagL }

// Parse reads the descriptor at the start of a payload, and allocates nothing.
// It returns the bytes of the scalability structure, if there is one, and the
// frame data after that. It clears F without I, as receivers must.
func (d *Descriptor) Parse(payload []byte) (structure, data []byte, err error) {
	structure, data, ok := d.parse(payload)
	if !ok {
		return nil, nil, ErrDescriptor
	}
	return structure, data, nil
}

func (d *Descriptor) parse(p []byte) (structure, data []byte, ok bool) {
	if len(p) == 0 {
		return nil, nil, false
	}
	*d = Descriptor{Flags: Flags(p[0])}
	p = p[1:]
	ok = true
	if d.Has(FlagI) {
		p, ok = d.PictureID.parse(p)
	} else {
		d.Flags &^= FlagF
	}
	if ok && d.Has(FlagL) {
		p, ok = d.parseLayers(p)
	}
	if ok && d.Has(FlagP|FlagF) {
		p, ok = d.parseDiffs(p)
	}
	if !ok || !d.Has(FlagV) {
		return nil, p, ok
	}
	n, ok := structureLength(p)
	return p[:n], p[n:], ok
}

func (d *Descriptor) parseLayers(p []byte) (rest []byte, ok bool) {
	if len(p) == 0 {
		return nil, false
	}
	d.Temporal = p[0] >> 5
	d.SwitchingUp = p[0]&0x10 != 0
	d.Spatial = p[0] >> 1 & 7
	d.InterLayer = p[0]&1 != 0
	if d.Has(FlagF) {
		return p[1:], true
	}
	if len(p) < 2 {
		return nil, false
	}
	d.TL0PicIdx = p[1]
	return p[2:], true
}

func (d *Descriptor) parseDiffs(p []byte) (rest []byte, ok bool) {
	for i := 0; i < len(d.Diffs) && i < len(p) && p[i]>>1 != 0; i++ {
		d.Diffs[i] = p[i] >> 1
		if p[i]&1 == 0 {
			return p[i+1:], true
		}
	}
	return nil, false
}

// Append writes the descriptor up to its scalability structure.
func (d *Descriptor) Append(p []byte) []byte {
	p = append(p, byte(d.Flags))
	if d.Has(FlagI) {
		p = d.PictureID.append(p)
	}
	if d.Has(FlagL) {
		p = append(p, d.Temporal<<5|bit(d.SwitchingUp)<<4|d.Spatial<<1|bit(d.InterLayer))
		if !d.Has(FlagF) {
			p = append(p, d.TL0PicIdx)
		}
	}
	if d.Has(FlagP | FlagF) {
		diffs := d.Diffs.list()
		for i, diff := range diffs {
			p = append(p, diff<<1|bit(i < len(diffs)-1))
		}
	}
	return p
}

func bit(on bool) uint8 {
	if on {
		return 1
	}
	return 0
}

// PictureID is the running index of a picture, as it was on the wire.
type PictureID struct {
	Value uint16
	// Short IDs have 7 bits, and the others 15.
	Short bool
}

func (id PictureID) mask() uint16 {
	if id.Short {
		return 0x7f
	}
	return 0x7fff
}

// Since counts the pictures from earlier to id. Where the width has changed,
// only the bits that both have are compared.
func (id PictureID) Since(earlier PictureID) int {
	return int((id.Value - earlier.Value) & id.mask() & earlier.mask())
}

func (id *PictureID) parse(p []byte) (rest []byte, ok bool) {
	switch {
	case len(p) >= 2 && p[0]&0x80 != 0:
		*id = PictureID{Value: binary.BigEndian.Uint16(p) & 0x7fff}
		return p[2:], true
	case len(p) >= 1 && p[0]&0x80 == 0:
		*id = PictureID{Value: uint16(p[0]), Short: true}
		return p[1:], true
	}
	return nil, false
}

func (id PictureID) append(p []byte) []byte {
	if id.Short {
		return append(p, byte(id.Value&0x7f))
	}
	return binary.BigEndian.AppendUint16(p, id.Value|0x8000)
}

// Diffs says how many pictures back each reference is (P_DIFF). A zero ends
// the list.
type Diffs [3]uint8

func (d *Diffs) list() []uint8 {
	n := 0
	for n < len(d) && d[n] != 0 {
		n++
	}
	return d[:n]
}

// add appends a difference that is not yet listed, if there is room.
func (d *Diffs) add(diff uint8) {
	for i, have := range d {
		if have == 0 || have == diff {
			d[i] = diff
			return
		}
	}
}
