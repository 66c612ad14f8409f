package vp9

import (
	"encoding/binary"
	"errors"
)

var errDescriptor = errors.New("the VP9 payload descriptor is cut short or invalid")

// flags is a descriptor's first byte.
type flags uint8

const (
	flagI flags = 0x80 >> iota // a picture ID follows
	flagP                      // predicted from earlier pictures
	flagL                      // layer indices follow
	flagF                      // flexible mode
	flagB                      // begins a frame
	flagE                      // ends a frame
	flagV                      // a scalability structure follows
	flagZ                      // no higher spatial layer depends on the frame
)

const (
	maxLayers = 8   // of either kind: the indices have three bits
	maxDiff   = 127 // the largest P_DIFF in a descriptor

	// maxDescriptorSize leaves out the scalability structure.
	maxDescriptorSize = 7
)

// descriptor is the payload descriptor (section 4.2).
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
type descriptor struct {
	flags
	id          PictureID
	temporal    uint8
	spatial     uint8
	switchingUp bool // U
	interLayer  bool // D
	tl0PicIdx   uint8
	diffs       Diffs
}

func (f flags) has(all flags) bool { return f&all == all }

func (f *flags) set(which flags, on bool) {
	if *f &^= which; on {
		*f |= which
	}
}

// parse reads a descriptor and returns the bytes of its scalability structure,
// which are checked but not decoded, and the data after it.
func (d *descriptor) parse(p []byte) (ss, data []byte, ok bool) {
	if len(p) == 0 {
		return nil, nil, false
	}
	*d = descriptor{flags: flags(p[0])}
	p = p[1:]
	if !d.has(flagI) {
		d.flags &^= flagF // receivers ignore F without I
	} else if p, ok = d.id.parse(p); !ok {
		return nil, nil, false
	}
	if d.has(flagL) {
		if p, ok = d.parseLayers(p); !ok {
			return nil, nil, false
		}
	}
	if d.has(flagP | flagF) {
		if p, ok = d.parseDiffs(p); !ok {
			return nil, nil, false
		}
	}
	if !d.has(flagV) {
		return nil, p, true
	}
	n, ok := structureLength(p)
	return p[:n], p[n:], ok
}

func (d *descriptor) parseLayers(p []byte) (rest []byte, ok bool) {
	if len(p) == 0 {
		return nil, false
	}
	d.temporal, d.switchingUp = p[0]>>5, p[0]&0x10 != 0
	d.spatial, d.interLayer = p[0]>>1&7, p[0]&1 != 0
	if d.has(flagF) {
		return p[1:], true
	}
	if len(p) < 2 {
		return nil, false
	}
	d.tl0PicIdx = p[1]
	return p[2:], true
}

func (d *descriptor) parseDiffs(p []byte) (rest []byte, ok bool) {
	for i := 0; i < len(d.diffs) && i < len(p) && p[i]>>1 != 0; i++ {
		d.diffs[i] = p[i] >> 1
		if p[i]&1 == 0 {
			return p[i+1:], true
		}
	}
	return nil, false
}

// append writes the descriptor up to its scalability structure.
func (d *descriptor) append(p []byte) []byte {
	p = append(p, byte(d.flags))
	if d.has(flagI) {
		p = d.id.append(p)
	}
	if d.has(flagL) {
		p = append(p, d.temporal<<5|bit(d.switchingUp)<<4|d.spatial<<1|bit(d.interLayer))
		if !d.has(flagF) {
			p = append(p, d.tl0PicIdx)
		}
	}
	if d.has(flagP | flagF) {
		diffs := d.diffs.list()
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

// since counts the pictures from earlier to id. Where the width has changed,
// only the bits that both have are compared.
func (id PictureID) since(earlier PictureID) int {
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
