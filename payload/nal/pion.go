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
	data, s.slab = s.slab[:size:size], s.slab[size:]
	s.list = append(s.list, data)
	return data
}

// Unmarshal implements rtp.Depacketizer, for callers that find losses and frames
// themselves and so do not use Push. It gives the units that the payload
// completes, framed as in a Frame and valid until the next call. With an error,
// they are the good ones before it.
func (d *Depacketizer) Unmarshal(data []byte) ([]byte, error) {
	d.stats.Packets++
	d.configure(&d.flat)
	f := &d.flat
	if f.whole > 0 {
		f.data, f.whole = append(f.data[:0], f.data[f.whole:]...), 0
	}
	if len(data) == 0 { // only padding
		return nil, nil
	}
	err := d.unpack(data, stamp{})
	if err != nil {
		d.drop(payload.Malformed, err)
	}
	return f.data[:f.whole:f.whole], err
}

// IsPartitionHead implements rtp.Depacketizer: a unit starts in the payload.
func (d *Depacketizer) IsPartitionHead(data []byte) bool {
	if len(data) < nalu.HeaderSize || d.syntax.StructureOf(data) != wire.Fragment {
		return len(data) >= nalu.HeaderSize
	}
	var piece wire.Piece
	return d.syntax.ReadFragment(&piece, data) == nil && piece.Start
}

// IsPartitionTail implements rtp.Depacketizer.
func (d *Depacketizer) IsPartitionTail(marker bool, _ []byte) bool { return marker }

// flat is the unitSink of Unmarshal.
type flat struct {
	d *Depacketizer
	// data has whole units up to whole, and then the one being built.
	data  []byte
	whole int
}

func (f *flat) begin(stamp, uint16) { f.data = append(f.data[:f.whole], make([]byte, prefixSize)...) }
func (f *flat) write(data []byte)   { f.data = append(f.data, data...) }
func (f *flat) abort()              { f.data = f.data[:f.whole] }
func (f *flat) lose()               {}

func (f *flat) end(flags nalu.Header) {
	f.data[f.whole+prefixSize] |= byte(flags >> 8)
	f.d.putPrefix(f.data[f.whole:], len(f.data)-f.whole-prefixSize)
	f.whole = len(f.data)
	f.d.stats.Units++
}
