package vp9

import (
	"encoding/binary"
	"errors"
	"fmt"
)

var errFeedback = errors.New("invalid VP9 feedback")

// The FMT values of the payload-specific RTCP feedback packets that carry the
// messages below.
const (
	FormatRPSI = 3
	FormatLRR  = 10
)

const maxPayloadType = 127

// RPSI is a Reference Picture Selection Indication (section 5.1). Its binary form
// is the feedback control information of RFC 4585 section 6.3.3, whose native
// bit string is the picture ID as it is in a payload descriptor.
type RPSI struct {
	PayloadType uint8
	PictureID   PictureID
}

// MarshalBinary implements encoding.BinaryMarshaler.
func (r RPSI) MarshalBinary() ([]byte, error) {
	if r.PayloadType > maxPayloadType || r.PictureID.Value > r.PictureID.mask() {
		return nil, fmt.Errorf("%w: a field of %+v is out of range", errFeedback, r)
	}
	fci := r.PictureID.append([]byte{0, r.PayloadType})
	if r.PictureID.Short {
		fci[0] = 8 // bits of padding
		fci = append(fci, 0)
	}
	return fci, nil
}

// UnmarshalBinary implements encoding.BinaryUnmarshaler. It also reads a bit
// string of exactly 7 or 15 bits, as the RFC's words allow.
func (r *RPSI) UnmarshalBinary(fci []byte) error {
	if len(fci) < 4 || len(fci)%4 != 0 {
		return fmt.Errorf("%w: an RPSI of %d bytes", errFeedback, len(fci))
	}
	value := binary.BigEndian.Uint16(fci[2:])
	length := 8*(len(fci)-2) - int(fci[0])
	switch length {
	case 7, 8, 15, 16:
		r.PayloadType = fci[1] & maxPayloadType
		r.PictureID = PictureID{Short: length <= 8}
		r.PictureID.Value = value >> (16 - length) & r.PictureID.mask()
		return nil
	}
	return fmt.Errorf("%w: an RPSI with a picture ID of %d bits", errFeedback, length)
}

// LayerIndex names a layer in a Layer Refresh Request (section 5.3).
type LayerIndex struct{ Temporal, Spatial uint8 }

// LRRSize is the length of an LRR in bytes. A feedback packet holds one or more.
const LRRSize = 12

// LRR is one entry of a Layer Refresh Request (RFC 9627 section 3.1).
type LRR struct {
	// SSRC is the sender that is asked.
	SSRC           uint32
	SequenceNumber uint8
	PayloadType    uint8
	Target         LayerIndex
	// Current is what the receiver decodes now, if HasCurrent. Without it the
	// request is for every layer up to Target.
	Current    LayerIndex
	HasCurrent bool
}

func (l LRR) check() error {
	t := l.Target
	c := l.Current
	switch {
	case l.PayloadType > maxPayloadType || max(t.Temporal, t.Spatial) >= maxLayers:
		return fmt.Errorf("%w: a field of %+v is out of range", errFeedback, l)
	case l.HasCurrent && (t == c || t.Temporal < c.Temporal || t.Spatial < c.Spatial):
		return fmt.Errorf("%w: an LRR from %+v to %+v is not an upgrade", errFeedback, c, t)
	}
	return nil
}

// MarshalBinary implements encoding.BinaryMarshaler.
func (l LRR) MarshalBinary() ([]byte, error) {
	if err := l.check(); err != nil {
		return nil, err
	}
	if !l.HasCurrent {
		l.Current = LayerIndex{}
	}
	return append(binary.BigEndian.AppendUint32(make([]byte, 0, LRRSize), l.SSRC),
		l.SequenceNumber, bit(l.HasCurrent)<<7|l.PayloadType, 0, 0,
		l.Target.Temporal, l.Target.Spatial, l.Current.Temporal, l.Current.Spatial), nil
}

// UnmarshalBinary implements encoding.BinaryUnmarshaler, for LRRSize bytes. It
// refuses a request that is not an upgrade, which a sender must discard.
func (l *LRR) UnmarshalBinary(fci []byte) error {
	if len(fci) != LRRSize {
		return fmt.Errorf("%w: an LRR entry of %d bytes, not %d", errFeedback, len(fci), LRRSize)
	}
	*l = LRR{
		SSRC: binary.BigEndian.Uint32(fci), SequenceNumber: fci[4],
		PayloadType: fci[5] & maxPayloadType, HasCurrent: fci[5]&0x80 != 0,
		Target: LayerIndex{Temporal: fci[8] & 7, Spatial: fci[9] & 7},
	}
	if l.HasCurrent {
		l.Current = LayerIndex{Temporal: fci[10] & 7, Spatial: fci[11] & 7}
	}
	return l.check()
}
