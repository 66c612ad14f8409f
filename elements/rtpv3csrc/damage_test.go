package rtpv3csrc_test

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtp"

	vt "gortp/test/kit/volumetest"
)

// videoSession gives a sender of a stream in four groups, and its description.
func videoSession(t *testing.T, encoding string) (p *peer, units []vt.Unit, description string) {
	t.Helper()
	const repair = " a=rtcp-fb:96 nack\na=rtpmap:97 rtx/90000\na=fmtp:97 apt=96"
	name, payloader, set := "tiles", "rtph265pay", vt.Set{CodecGroup: 1, Atlases: 1, Maps: 2}
	if encoding == "H264" {
		name, payloader, set = "h264-separate-maps", "rtph264pay", vt.Set{Atlases: 1, Maps: 1}
	}
	for _, u := range vt.Built(t)[name] {
		switch u.Header {
		case 0:
			units = append(units, set.Unit())
		case vt.AtlasUnit, vt.GeometryUnit:
			units = append(units, u)
		}
	}
	p = newPeer(t, units, "atlas_0", "geometry_0 "+payloader+" aggregate-mode=zero-latency")
	description = p.describeLines(units[0].Parts[0], "v3c CAAAAA=="+repair, encoding+" GAAAAA=="+repair)
	return p, units, strings.ReplaceAll(description, "RTP/AVP 96", "RTP/AVPF 96 97")
}

func TestPaddingBetweenAnyTwoPacketsChangesNothing(t *testing.T) {
	for _, encoding := range []string{"H264", "H265"} {
		t.Run(encoding, func(t *testing.T) {
			p, units, description := videoSession(t, encoding)
			var padded []packet
			for _, original := range p.packets {
				original.SequenceNumber *= 2
				padding := &rtp.Packet{Header: original.Header}
				padding.SequenceNumber++
				padding.Marker, padding.Padding, padding.Header.PaddingSize = false, true, 4
				padded = append(padded, original, packet{padding, original.line, original.at})
			}
			p.packets = padded
			r := listen(t, vt.File(t, []byte(description)))
			p.report()
			p.send(nil)
			p.bye()
			vt.Same(t, r.stream(t), units)
		})
	}
}

// damage spoils a packet in one of the ways that a network or a faulty sender might.
func damage(random *rand.Rand, data []byte) []byte {
	const header = 12
	switch random.IntN(7) {
	case 0:
		return data[:min(header+random.IntN(5), len(data))]
	case 1:
		return data[:random.IntN(len(data))]
	case 2: // any type of packet, or of fragment
		data[min(header+random.IntN(4), len(data)-1)] = byte(random.Uint32())
	case 3: // padding, an extension and contributing sources
		data[0] = 0x80 | byte(random.IntN(64))
	case 4: // a retransmission, perhaps too short for its sequence number
		data[1] = 97
		data[8]++
		data = slices.Insert(data, header, data[2:4]...)
		return data[:header+random.IntN(5)]
	case 5:
		binary.BigEndian.PutUint16(data[2:], binary.BigEndian.Uint16(data[2:])+0x4000)
	default:
		data[header+random.IntN(len(data)-header)] ^= 1 << random.IntN(8)
	}
	return data
}

// A third of the packets in the first quarter are damaged. The process lives, the session
// comes to its end, and its last group is whole.
func TestDamagedSessionsCostOnlyTheirOwnGroups(t *testing.T) {
	for _, encoding := range []string{"H264", "H265"} {
		p, units, description := videoSession(t, encoding)
		for seed := range uint64(12) {
			t.Run(fmt.Sprint(encoding, "/", seed), func(t *testing.T) {
				random := rand.New(rand.NewPCG(seed, 0))
				r := listen(t, vt.File(t, []byte(description)))
				defer r.Close()
				for line := range p.lines {
					report := binary.BigEndian.AppendUint32([]byte{0x80, 200, 0, 6}, p.ssrc+uint32(line))
					report = append(report, make([]byte, 20)...)
					// A source description whose private item has a prefix longer than itself.
					p.write(line, 1, slices.Concat(report, []byte{0x81, 202, 0, 3}, report[4:8], []byte{8, 2, 200, 0xff, 0, 0, 0, 0}))
				}
				p.report()
				for i, original := range p.packets {
					out := original.Clone()
					out.SSRC, out.Timestamp = p.ssrc+uint32(original.line), out.Timestamp+p.offset(original.line)
					data, _ := out.Marshal()
					if i < len(p.packets)/4 && random.IntN(3) == 0 {
						data = damage(random, data)
					}
					if p.write(original.line, 0, data); i%16 == 0 {
						time.Sleep(time.Millisecond) // within any socket buffer
					}
				}
				p.bye()
				got := vt.Read(t, r.stream(t))
				if len(got) == 0 || !reflect.DeepEqual(got[len(got)-1], units[len(units)-1]) {
					t.Errorf("the last of %d units is not the one that was sent; %q", len(got), r.Warnings())
				}
			})
		}
	}
}
