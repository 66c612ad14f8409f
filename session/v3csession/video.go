package v3csession

import (
	"encoding/binary"

	"github.com/pion/rtp"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/volume"
	"gortp/payload"
	"gortp/payload/fmtp"
	"gortp/payload/nal"
	"gortp/session"
)

const (
	startCode = "\x00\x00\x00\x01"

	// The bits of an FU header.
	fragmentStart = 0x80
	fragmentEnd   = 0x40

	// Packet types of RFC 6184 section 5.2.
	h264StapA = 24
	h264FuA   = 28
	h264FuB   = 29

	// Packet types of RFC 7798 section 4.4.
	h265AP   = 48
	h265FU   = 49
	h265PACI = 50
)

// videoDepacketizer takes the NAL units out of H.264 (RFC 6184) or H.265 (RFC 7798)
// packets that are in decoding order. It never gives a part of a unit. GStreamer's
// depayloaders cannot face a network: rtph265depay aborts the process over a packet
// of padding between two fragments, and both hold an endless unit without a limit.
type videoDepacketizer struct {
	codec   volume.Codec
	deliver func(Frame)
	// sets are the out-of-band parameter sets, which go before the first unit.
	sets []byte

	// units is what the next call of deliver gets, with start codes.
	units []byte
	// unfinished says that units is the first fragments of one unit.
	unfinished bool
	// lost says that data is missing before units.
	lost bool

	started   bool
	next      uint16 // the sequence number that is due
	timestamp uint32 // of the last packet with a payload
}

// setParameters are the parameters that carry parameter sets, in decoding order.
var setParameters = map[volume.Codec][]string{
	volume.H264: {"sprop-parameter-sets"},
	volume.H265: {"sprop-vps", "sprop-sps", "sprop-pps"},
}

func newVideoDepacketizer(f *session.Format, deliver func(Frame)) *videoDepacketizer {
	d := &videoDepacketizer{codec: CodecOf(f), deliver: deliver}
	reader := fmtp.Reader{Parameters: f.Parameters}
	for _, name := range setParameters[d.codec] {
		d.sets = nalu.AnnexB.Append(d.sets, reader.List(name, nalu.HeaderSize)...)
	}
	return d
}

// Push takes the next packet. One that is malformed counts as lost.
func (d *videoDepacketizer) Push(p *rtp.Packet, at payload.Timing) {
	if d.started && p.SequenceNumber != d.next {
		d.lose()
	}
	d.started, d.next = true, p.SequenceNumber+1
	if len(p.Payload) == 0 && (p.Padding || !d.unfinished) { // only padding (RFC 3550 section 5.1), or a keep-alive
		return
	}
	if d.unfinished && p.Timestamp != d.timestamp {
		d.lose()
	}
	d.timestamp = p.Timestamp
	read := d.readH265
	if d.codec == volume.H264 {
		read = d.readH264
	}
	switch ok := read(p.Payload); {
	case !ok || len(d.units) > nal.DefaultMaxUnitSize:
		d.lose()
	case !d.unfinished && len(d.units) > 0:
		if d.sets != nil {
			d.units, d.sets = append(d.sets, d.units...), nil
		}
		d.deliver(Frame{Data: d.units, PTS: at.PTS, AfterLoss: d.lost})
		d.units, d.lost = d.units[:0], false
	}
}

// Flush has nothing to give, as each whole unit has gone on at once.
func (*videoDepacketizer) Flush() {}

func (d *videoDepacketizer) lose() { d.units, d.unfinished, d.lost = nil, false, true }

func (d *videoDepacketizer) readH264(data []byte) (ok bool) {
	if len(data) == 0 {
		return false
	}
	const typeMask = 0x1f
	header, body := data[0], data[1:]
	switch packetType := header & typeMask; {
	case packetType == 0 || packetType > h264FuB: // Reserved, and to be ignored.
		return true
	case packetType < h264StapA:
		d.addUnit(nil, data)
		return true
	case packetType == h264StapA:
		return d.addAggregate(body, 1)
	case packetType == h264FuA && len(body) > 0:
		return d.addFragment([]byte{header&^typeMask | body[0]&typeMask}, body[0], body[1:])
	}
	return false // The other types belong to the interleaved mode.
}

func (d *videoDepacketizer) readH265(data []byte) (ok bool) {
	if len(data) < nalu.HeaderSize {
		return false
	}
	const typeMask = 0x3f << 1
	header, body := [nalu.HeaderSize]byte(data), data[nalu.HeaderSize:]
	if header[0]&typeMask == h265PACI<<1 && len(body) >= 2 { // Section 4.4.4: the real type, and the size of extensions.
		end := 2 + int(binary.BigEndian.Uint16(body)>>4&0x1f)
		if end > len(body) {
			return false
		}
		header[0], body = body[0]&^1|header[0]&1, body[end:]
	}
	switch header[0] & typeMask >> 1 {
	case h265AP:
		return d.addAggregate(body, nalu.HeaderSize)
	case h265FU:
		if len(body) < 2 { // Section 4.4.3 forbids an empty fragment.
			return false
		}
		header[0] = header[0]&^typeMask | body[0]<<1&typeMask
		return d.addFragment(header[:], body[0], body[1:])
	case h265PACI:
		return false
	}
	d.addUnit(header[:], body)
	return true
}

func (d *videoDepacketizer) addUnit(header, body []byte) {
	if d.unfinished {
		d.lose()
	}
	d.units = append(append(append(d.units, startCode...), header...), body...)
}

func (d *videoDepacketizer) addAggregate(body []byte, headerSize int) (ok bool) {
	for len(body) >= 2 {
		end := 2 + int(binary.BigEndian.Uint16(body))
		if end < 2+headerSize || end > len(body) {
			return false
		}
		d.addUnit(nil, body[2:end])
		body, ok = body[end:], true
	}
	return ok && len(body) == 0
}

func (d *videoDepacketizer) addFragment(header []byte, flags byte, body []byte) (ok bool) {
	switch {
	case flags&fragmentStart != 0:
		d.addUnit(header, body)
	case d.unfinished:
		d.units = append(d.units, body...)
	default:
		return false
	}
	d.unfinished = flags&fragmentEnd == 0
	return true
}
