package vp9

import (
	"cmp"
	"slices"

	"github.com/pion/rtp"

	bitstream "gortp/internal/bitstream/vp9"
	"gortp/payload"
)

var (
	_ rtp.Payloader    = (*Packetizer)(nil)
	_ rtp.Depacketizer = (*Depacketizer)(nil)
)

// Payload implements rtp.Payloader, for one superframe a call. It sets
// MaxPayload. The payloads are the caller's to keep, and errors go to OnWarning.
//
// Pion sets one marker a call, so a superframe with hidden pictures, each of
// which would need its own, is sent whole.
func (p *Packetizer) Payload(mtu uint16, data []byte) [][]byte {
	payloads, err := p.payloads(mtu, data)
	if err != nil && p.OnWarning != nil {
		p.OnWarning(err)
	}
	return payloads
}

func (p *Packetizer) payloads(mtu uint16, data []byte) ([][]byte, error) {
	if err := p.check(nil); err != nil {
		return nil, err
	}
	var parts [bitstream.MaxFrames][]byte
	frames, bad := p.parse(p.frames[:0], parts[:0], data)
	keep := p.KeepSuperframes
	defer func() {
		p.KeepSuperframes = keep
		p.pion = pionSink{}
	}()
	for i := range frames {
		p.KeepSuperframes = p.KeepSuperframes || !frames[i].header.Shown
	}
	p.MaxPayload = cmp.Or(int(mtu), -1) // an MTU of 0 is no room, and not the default
	packets := len(data)/max(int(mtu)-maxDescriptorSize, 1) + len(frames)
	p.pion = pionSink{
		slab:     make([]byte, 0, len(data)+packets*maxDescriptorSize+usualStructureSize),
		payloads: make([][]byte, 0, packets),
	}
	if err := p.sendSuperframe(&p.pion, frames, payload.Timing{}, nil); err != nil {
		return nil, err
	}
	return p.pion.payloads, bad
}

// usualStructureSize is enough for L3T3.
const usualStructureSize = 24

// pionSink cuts payloads from one allocation, which the caller then owns.
type pionSink struct {
	slab     []byte
	payloads [][]byte
}

func (s *pionSink) Packet(size int, _ bool, _ payload.Timing) []byte {
	start := len(s.slab)
	s.slab = slices.Grow(s.slab, size)[:start+size]
	packet := slices.Clip(s.slab[start:])
	s.payloads = append(s.payloads, packet)
	return packet
}

// Unmarshal implements rtp.Depacketizer, for callers such as Pion's sample
// builder that find losses and pictures themselves, and so do not use Push. It
// gives the VP9 data of a payload. Once it has seen a scalability structure, it
// ends each picture of several layers with a superframe index.
//
// No setting of the Depacketizer applies, and hidden pictures stay apart.
func (d *Depacketizer) Unmarshal(packet []byte) ([]byte, error) {
	d.stats.Packets++
	if len(packet) == 0 { // only padding
		return nil, nil
	}
	var desc Descriptor
	ss, data, ok := desc.parse(packet)
	if !ok {
		d.stats.Dropped[payload.Malformed]++
		return nil, ErrDescriptor
	}
	countPacket(&d.stats, desc.Flags)
	return d.sample.add(&desc, ss, data), nil
}

// sample measures the frames of the picture that Unmarshal's caller is joining.
type sample struct {
	layers int
	last   Descriptor
	sizes  [bitstream.MaxFrames]int
	count  int
}

// add gives a packet's data, followed by the index if it ends the top layer.
func (s *sample) add(d *Descriptor, ss, data []byte) []byte {
	if len(ss) > 0 {
		s.layers = int(ss[0]>>5) + 1
	}
	if d.Has(FlagB) {
		// The layers of a picture rise, so there are at most eight.
		if d.PictureID != s.last.PictureID || d.Spatial <= s.last.Spatial {
			s.count = 0
		}
		s.sizes[s.count] = 0
		s.last = *d
		s.count++
	}
	if s.count == 0 {
		return data
	}
	s.sizes[s.count-1] += len(data)
	if d.Has(FlagE) && s.count > 1 && int(d.Spatial)+1 == s.layers {
		return bitstream.AppendIndex(slices.Clip(data), s.sizes[:s.count])
	}
	return data
}

// IsPartitionHead implements rtp.Depacketizer: the payload starts a frame that
// needs no lower layer.
func (*Depacketizer) IsPartitionHead(packet []byte) bool {
	var d Descriptor
	_, _, ok := d.parse(packet)
	return ok && d.Has(FlagB) && (d.Spatial == 0 || !d.InterLayer)
}

// IsPartitionTail implements rtp.Depacketizer.
func (*Depacketizer) IsPartitionTail(marker bool, _ []byte) bool { return marker }
