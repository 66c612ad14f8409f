package nal

import (
	"github.com/pion/rtp"

	"gortp/internal/bitstream/nalu"
	"gortp/payload"
	"gortp/payload/internal/wire"
)

var (
	_ rtp.Payloader    = (*Packetizer)(nil)
	_ rtp.Depacketizer = (*Depacketizer)(nil)
)

// Payload implements rtp.Payloader, for one access unit. The payloads are the
// caller's to keep. Errors go to OnWarning.
func (p *Packetizer) Payload(mtu uint16, accessUnit []byte) [][]byte {
	count := len(accessUnit)/max(int(mtu), 64) + 4
	sink := &payloads{list: make([][]byte, 0, count), slab: make([]byte, len(accessUnit)+8*count)}
	p.MaxPayload = int(mtu)
	if mtu == 0 {
		p.MaxPayload = -1 // too small, and not the default
	}
	err := p.Packetize(sink, accessUnit, payload.Timing{PTS: payload.NoTime, DTS: payload.NoTime})
	if err == nil {
		err = p.Flush(sink) // the caller gives them all one timestamp
	}
	if err != nil {
		p.warn(err)
	}
	return sink.list
}

type payloads struct {
	list [][]byte
	slab []byte
}

func (s *payloads) Packet(size int, _ bool, _ payload.Timing) (data []byte) {
	if size > len(s.slab) {
		s.slab = make([]byte, 4*size)
	}
	data = s.slab[:size:size]
	s.slab = s.slab[size:]
	s.list = append(s.list, data)
	return data
}

// Unmarshal implements rtp.Depacketizer, for callers that find losses and frames
// themselves and so do not use Push. It gives the units that the payload
// completes, framed as in a Frame and valid until the next call. With an error,
// they are the good ones before it.
func (d *Depacketizer) Unmarshal(data []byte) ([]byte, error) {
	if d.stages == nil {
		return nil, ErrNoFormat
	}
	d.configure()
	return d.stages.Unmarshal(data)
}

// IsPartitionHead implements rtp.Depacketizer: a unit starts in the payload.
func (d *Depacketizer) IsPartitionHead(data []byte) bool {
	if d.format == nil || len(data) < nalu.HeaderSize {
		return false
	}
	if d.format.StructureOf(data) != wire.Fragment {
		return true
	}
	var piece wire.Piece
	syntax := wire.Syntax{Format: d.format}
	return syntax.ReadFragment(&piece, data) == nil && piece.Start
}

// IsPartitionTail implements rtp.Depacketizer.
func (d *Depacketizer) IsPartitionTail(marker bool, _ []byte) bool { return marker }
