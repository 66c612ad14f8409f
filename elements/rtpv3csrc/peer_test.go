package rtpv3csrc_test

import (
	"cmp"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtp"

	"gortp/test/kit/gsttest"
	vt "gortp/test/kit/volumetest"
)

// A peer sends as other software might, from an SDP written in the test.
type peer struct {
	t      *testing.T
	port   int
	bundle bool
	lines  int
	step   int // from one line's port to the next
	// offsets gives each line its own timestamp offset, one of them near the wrap.
	offsets bool
	ssrc    uint32
	run     int // each has other timestamps and sequence numbers
	packets []packet
	// noWallclock makes the NTP time of its reports 0.
	noWallclock bool
}

type packet struct {
	*rtp.Packet
	line int
	at   time.Duration
}

func (p packet) frame() int { return int(p.Timestamp / 3600) }

// newPeer sends from pads of v3cdemux, each of which may be followed by its payloader.
func newPeer(t *testing.T, units []vt.Unit, pads ...string) *peer {
	p := &peer{t: t, port: gsttest.FreePorts(t, 2*len(pads)), lines: len(pads), step: 2, ssrc: 100}
	path := vt.File(t, vt.Write(4, units...))
	for line, pad := range pads {
		pad, payloader, named := strings.Cut(pad, " ")
		switch {
		case named:
		case strings.Contains(pad, "atlas"):
			payloader = "rtpv3cpay"
		default:
			payloader = "rtph265pay"
		}
		buffers := gsttest.New(t, "filesrc location=%s ! v3cdemux name=d d.%s ! %s timestamp-offset=0 mtu=400", path, pad, payloader).Run()
		var at time.Duration
		for i, rtpPacket := range gsttest.Packets(t, buffers) {
			at = max(at, buffers[i].DTS)
			p.packets = append(p.packets, packet{rtpPacket, line, at})
		}
	}
	slices.SortStableFunc(p.packets, func(a, b packet) int { return cmp.Compare(a.at, b.at) })
	return p
}

func (p *peer) offset(line int) uint32 {
	if p.offsets {
		return 0xffff_0000 + uint32(line)*1_000_000_007 + uint32(p.run)*3_000_000_019
	}
	return 12345
}

func (p *peer) write(line, pair int, data []byte) {
	if p.bundle {
		line = 0
	}
	socket, err := net.DialUDP("udp4", nil, &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: p.port + p.step*line + pair})
	if err == nil {
		_, err = socket.Write(data)
		err = cmp.Or(err, socket.Close())
	}
	if err != nil {
		p.t.Fatal(err)
	}
}

// report sends sender reports, each for another instant.
func (p *peer) report() {
	for line := range p.lines {
		data := binary.BigEndian.AppendUint32([]byte{0x80, 200, 0, 6}, p.ssrc+uint32(line))
		data = binary.BigEndian.AppendUint64(data, uint64(3_900_000_000+line)<<32)
		if p.noWallclock {
			clear(data[8:])
		}
		data = binary.BigEndian.AppendUint32(data, p.offset(line)+90000*uint32(line))
		p.write(line, 1, append(data, make([]byte, 8)...))
	}
}

func (p *peer) bye() {
	for line := range p.lines {
		ssrc := binary.BigEndian.AppendUint32(nil, p.ssrc+uint32(line))
		p.write(line, 1, slices.Concat([]byte{0x80, 201, 0, 1}, ssrc, []byte{0x81, 203, 0, 1}, ssrc))
	}
}

func (p *peer) send(wanted func(packet) bool) {
	for i, original := range p.packets {
		if wanted != nil && !wanted(original) {
			continue
		}
		out := original.Clone()
		out.SSRC, out.Timestamp = p.ssrc+uint32(original.line), out.Timestamp+p.offset(original.line)
		out.SequenceNumber += uint16(p.run * 1000)
		if p.bundle && original.frame() == 0 { // after that, the SSRC tells
			_ = out.SetExtension(1, fmt.Append(nil, original.line+1))
		}
		data, _ := out.Marshal()
		if p.write(original.line, 0, data); i%16 == 0 {
			time.Sleep(time.Millisecond) // within any socket buffer
		}
	}
}

func encode(units ...[]byte) string {
	var texts []string
	for _, unit := range units {
		texts = append(texts, base64.StdEncoding.EncodeToString(unit))
	}
	return strings.Join(texts, ",")
}

var cloudPads = []string{"occupancy_0", "geometry_0", "attribute_0", "atlas_0"}

// describe follows the examples of RFC 10034 section 9: the parameter set at
// session level and unit headers or, for BUNDLE, on the last line and separate fields.
func (p *peer) describe(set []byte) string {
	text := "v=0\nc=IN IP4 127.0.0.1\na=group:v3c 1 2 3 4\n"
	parameterSet := "sprop-v3c-parameter-set=" + encode(set)
	if p.bundle {
		text += "a=group:BUNDLE 1 2 3 4\n"
	} else {
		text += "a=v3cfmtp:" + parameterSet + "\n"
	}
	for line, header := range []string{"EAAAAA==", "GAAAAA==", "IAAAAA==", "CAAAAA=="} {
		media, encoding, port, unit := "video", "H265", p.port+2*line, "sprop-v3c-unit-header="+header
		if p.bundle {
			unit = fmt.Sprintf("sprop-v3c-unit-type=%d;sprop-v3c-vps-id=0;\n  sprop-v3c-atlas-id=0;", (line+1)%4+1)
		}
		if line == 3 {
			media, encoding = "application", "v3c"
		}
		if p.bundle && line == 3 {
			unit += parameterSet
		}
		if p.bundle && line > 0 {
			port, unit = 0, unit+"\na=bundle-only"
		}
		text += fmt.Sprintf("m=%s %d RTP/AVP 97 96\na=rtpmap:96 %s/90000\na=rtpmap:97 H264/90000\na=v3cfmtp:%s\na=mid:%d\n", media, port, encoding, unit, line+1)
		text += "a=extmap:1 urn:ietf:params:rtp-hdrext:sdes:mid\n"
	}
	return text
}
