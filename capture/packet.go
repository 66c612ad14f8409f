package capture

import (
	"time"

	"github.com/pion/rtp"

	"gortp/capture/datagram"
	"gortp/internal/rtpstream"
	"gortp/payload"
)

// Packet is an RTP packet, with what the capture shows of it.
type Packet struct {
	rtp.Packet
	// Number and Arrival are those of its datagram.
	Number  int
	Arrival time.Duration
	// Missing counts the bytes at its end that the capture did not keep.
	Missing int
	// Malformed says that its CSRC list, header extension or padding does not
	// fit in it. It then has no Payload.
	Malformed bool

	// Lost counts the packets that are missing right before it.
	Lost int
	// Restart says that the sender began its sequence numbers anew with it.
	Restart bool
	// Jump is how far its timestamp has moved beyond the time that has passed, if that is plainly too far.
	Jump time.Duration
	// Repaired says that it came as a retransmission, whose Number and Arrival it has.
	Repaired bool

	data  []byte
	index rtpstream.Index
}

// Whole reports whether Payload is all that was sent.
func (p *Packet) Whole() bool { return p.Missing == 0 && !p.Malformed }

// Timing is for a depacketizer, which hands it back with the packet's frame.
// NumberOf reads it.
func (p *Packet) Timing() payload.Timing {
	return payload.Timing{PTS: time.Duration(p.Number), DTS: payload.NoTime}
}

// NumberOf gives the number of the packet with which a frame began.
func NumberOf(t payload.Timing) int { return max(int(t.PTS), 0) }

// mayBeRTP is all that one packet can show, if it is not RTCP. A quarter of random data passes.
func mayBeRTP(data []byte) bool {
	return len(data) >= rtpstream.HeaderSize && data[0]>>6 == 2
}

// read takes a datagram that may be RTP. The packet points into its data.
func (p *Packet) read(d *datagram.Datagram) {
	*p = Packet{Packet: p.Packet, Number: d.Number, Arrival: d.Arrival, Missing: d.Missing, data: d.Data}
	p.parse()
}

func (p *Packet) parse() {
	if p.Missing == 0 && p.Unmarshal(p.data) == nil {
		return
	}
	size, err := p.Header.Unmarshal(p.data)
	p.Payload = nil
	p.Malformed = p.Missing == 0
	switch {
	case err != nil:
		fixed := [rtpstream.HeaderSize]byte(p.data)
		fixed[0] &= 0xc0 // the version, and nothing that makes the header longer
		_, _ = p.Header.Unmarshal(fixed[:])
	case p.Missing > 0:
		p.Payload = p.data[size:]
	}
}

// usualSize is that of the buffers which a pool reuses. It holds an Ethernet frame.
const usualSize = 1536

// pool keeps the copies of the packets that wait.
type pool struct {
	free []*Packet
	// used counts the bytes of the copies that are out.
	used int
}

func (o *pool) copyOf(p *Packet) *Packet {
	var c *Packet
	if last := len(o.free) - 1; last >= 0 && len(p.data) <= usualSize {
		c = o.free[last]
		o.free = o.free[:last]
	} else {
		c = &Packet{data: make([]byte, 0, max(len(p.data), usualSize))}
	}
	*c = Packet{
		Packet: c.Packet, Number: p.Number, Arrival: p.Arrival, Missing: p.Missing,
		data: append(c.data[:0], p.data...), index: p.index, Repaired: p.Repaired,
	}
	c.parse()
	if p.Repaired {
		rtpstream.UnwrapRTX(&c.Packet, p.SSRC, p.PayloadType)
	}
	o.used += cap(c.data)
	return c
}

func (o *pool) release(packets ...*Packet) {
	for _, p := range packets {
		o.used -= cap(p.data)
		if cap(p.data) == usualSize {
			o.free = append(o.free, p)
		}
	}
}
