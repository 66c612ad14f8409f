package inspect_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/pion/rtp"

	"gortp/capture"
	"gortp/internal/bitstream/nalu"
	"gortp/payload/nal"
	"gortp/payload/vp9"
	ct "gortp/test/kit/capturetest"
	"gortp/test/kit/vp9test"
)

// fault spoils a stream at the first packet, after the first few, that fits.
type fault struct {
	name string
	fits func(ps []*rtp.Packet, i int) bool
	// spoil changes the packets from the one that fits on.
	spoil func(ps []*rtp.Packet)
	// want has THIS for that packet's number, and NEXT for the next's. says is part of the first message.
	want, says string
}

func (f fault) try(t *testing.T, packets []*rtp.Packet) {
	t.Helper()
	i := 30
	for !f.fits(packets, i) {
		i++
	}
	f.spoil(packets[i:])
	s := only(t, ct.Capture(packets...), nil)
	want := strings.NewReplacer("THIS", fmt.Sprint(i+1), "NEXT", fmt.Sprint(i+2)).Replace(f.want)
	if problems(s) != want || !strings.Contains(s.Problems[0].Message, f.says) {
		t.Errorf("%s: got %q, want %q with %q in %+v", f.name, problems(s), want, f.says, s.Problems)
	}
}

func setMarker(on bool) func([]*rtp.Packet) { return func(ps []*rtp.Packet) { ps[0].Marker = on } }

func flip(at int, bits byte) func([]*rtp.Packet) {
	return func(ps []*rtp.Packet) { ps[0].Payload[at] ^= bits }
}

func cut(size int) func([]*rtp.Packet) {
	return func(ps []*rtp.Packet) { ps[0].Payload = ps[0].Payload[:size] }
}

func marked(ps []*rtp.Packet, i int) bool { return ps[i].Marker }

func TestFaultsOfNALSenders(t *testing.T) {
	for _, s := range []ct.Stream{ct.Sample(t, "vvc/slices.266"), ct.Sample(t, "evc/tiles.evc"), ct.Atlas()} {
		t.Run(s.Short, func(t *testing.T) {
			typeOf := func(p *rtp.Packet) uint8 { return s.Type.Get(nalu.HeaderOf(p.Payload)) }
			fragment := func(bits byte) func([]*rtp.Packet, int) bool {
				return func(ps []*rtp.Packet, i int) bool { return typeOf(ps[i]) == s.FU && ps[i].Payload[2]&0xc0 == bits }
			}
			innerSlice := func(ps []*rtp.Packet, i int) bool {
				return !ps[i].Marker && (fragment(0x40)(ps, i) || s.KindOf(ps[i].Payload).IsSlice()) && fragment(0x80)(ps, i+1)
			}
			for _, f := range []fault{
				{"a marker after a slice", innerSlice, setMarker(true), "wrong-marker×1@THIS", "not the last"},
				{"a marker on a middle fragment", fragment(0), setMarker(true), "wrong-marker×1@THIS", "not the last"},
				{"no marker", marked, setMarker(false), "missing-marker×1@THIS", "lacks the marker"},
				{"no S bit", fragment(0x80), flip(2, 0x80), "broken-fragment×1@THIS", "S bit"},
				{"no E bit", fragment(0x40), func(ps []*rtp.Packet) { ps[0].Payload[2] &= s.Type.Mask }, "broken-fragment×1@THIS", "E bit"},
				{"another type in a fragment", fragment(0), flip(2, 0x01), "broken-fragment×1@THIS", "differ"},
				{"an empty fragment", fragment(0), cut(3), "broken-fragment×1@THIS", "empty"},
				{"half a header", marked, cut(1), "malformed-packet×1@THIS", "ends inside"},
				{"the F bit", fragment(0x80), flip(0, 0x80), "damaged-unit×1@THIS", "F bit"},
			} {
				f.try(t, s.Packets(t, func(p *nal.Packetizer) { p.MaxPayload = 60 }))
			}

			aggregated := func(ps []*rtp.Packet, i int) bool { return typeOf(ps[i]) == s.AP }
			for _, f := range []fault{
				{"a wrong TID", aggregated, flip(1, 1<<s.Temporal.Shift), "aggregation-header×1@THIS", "lowest"},
				{"a wrong size", aggregated, flip(2, 0x40), "broken-aggregation×1@THIS", "does not fit"},
			} {
				f.try(t, s.Packets(t, func(p *nal.Packetizer) { p.Aggregation = nal.AggregateMax }))
			}
		})
	}
}

func TestFaultsOfVVCSenders(t *testing.T) {
	const fragment, suffixSEI = 29, 24
	flags := func(bits byte) func([]*rtp.Packet, int) bool {
		return func(ps []*rtp.Packet, i int) bool {
			return ps[i].Payload[1]>>3 == fragment && ps[i].Payload[2]&0xe0 == bits && ps[i].Payload[2]&0x1f <= 10
		}
	}
	isSEI := func(ps []*rtp.Packet, i int) bool { return ps[i].Payload[1]>>3 == suffixSEI }
	rewrite := func(head func(unit []byte) []byte) func([]*rtp.Packet) {
		return func(ps []*rtp.Packet) { ps[0].Payload = head(ps[0].Payload) }
	}
	for _, f := range []fault{
		{"no P bit", flags(0x60), flip(2, 0x20), "p-bit×1@THIS", "lacks the P bit"},
		{"P on a slice before the last", flags(0x40), flip(2, 0x20), "p-bit×1@THIS", "is set"},
		{"P on a middle fragment", flags(0), flip(2, 0x20), "p-bit×1@THIS", "is set"},
		{"a marker before the suffix SEI", flags(0x60), setMarker(true), "wrong-marker×1@THIS", "not the last"},
		{"a marker on the picture header", func(ps []*rtp.Packet, i int) bool { return ps[i].Payload[1]>>3 == 19 }, setMarker(true), "wrong-marker×1@THIS", "not the last"},
		{"a timestamp of its own for an SEI", isSEI, func(ps []*rtp.Packet) { ps[0].Timestamp++ }, "split-timestamp×1@THIS", "changes inside"},
		{"TID 0", isSEI, func(ps []*rtp.Packet) { ps[0].Payload[1] &^= 7 }, "unit-header×1@THIS", "counts from 1"},
		{"type 31", isSEI, flip(1, 0x38), "unit-type×1@THIS", "kept for RTP"},
		{"S and E", isSEI, rewrite(func(u []byte) []byte {
			return slices.Concat([]byte{0, fragment<<3 | u[1]&7, 0xc0 | suffixSEI}, u[2:])
		}), "broken-fragment×1@THIS", "both"},
		{"a start code before a unit", isSEI, rewrite(func(u []byte) []byte { return append([]byte{0, 0, 0, 1}, u...) }), "start-code×1@THIS", "start code"},
		{"two units as one", isSEI, rewrite(func(u []byte) []byte { return slices.Concat(u, []byte{0, 0, 1}, u) }), "start-code×1@THIS", "start code"},
		{"one aggregated unit", isSEI, rewrite(func(u []byte) []byte {
			return slices.Concat([]byte{0, 28<<3 | u[1]&7, 0, byte(len(u))}, u)
		}), "broken-aggregation×1@THIS", "only one"},
	} {
		f.try(t, ct.Sample(t, "vvc/slices.266").Packets(t, func(p *nal.Packetizer) { p.MaxPayload = 100 }))
	}
}

func TestFaultsOfWholeStreams(t *testing.T) {
	for _, name := range []string{"vvc/randomaccess.266", "evc/baseline.evc"} {
		placed := func(place func(i, right int) int) []*rtp.Packet {
			s := ct.Sample(t, name)
			for i := range s.Places {
				s.Places[i] = place(i, s.Places[i])
			}
			return s.Packets(t)
		}
		right := func() []*rtp.Packet { return ct.Sample(t, name).Packets(t) }
		restarted, swapped := right(), ct.Sample(t, name).Packets(t, func(p *nal.Packetizer) { p.MaxDONDiff = 4 })
		for _, p := range restarted {
			p.SequenceNumber += 20000
			p.Timestamp += 1 << 30
		}
		for _, p := range swapped {
			p.Marker = true
		}
		for _, test := range []struct {
			packets    []*rtp.Packet
			kind, says string
		}{
			{placed(func(i, _ int) int { return i }), "timestamp-order", "in decoding order"},
			{placed(func(i, right int) int { return right + 40*(1-min(i, 1)) }), "timestamp-order", "earlier timestamp"},
			{placed(func(_, _ int) int { return 0 }), "shared-timestamp", "the frame before"},
			{right()[len(restarted)*4/5:], "no-key-frame", "no key frame"},
			{slices.Concat(right(), restarted), "restart", "starts again"},
			{swapped, "wrong-marker", "not the last"},
		} {
			s := only(t, ct.Capture(test.packets...), nil)
			if len(s.Problems) != 1 || s.Problems[0].Kind != test.kind || !strings.Contains(s.Problems[0].Message, test.says) {
				t.Errorf("%s: got %q, want %s with %q", name, problems(s), test.kind, test.says)
			}
		}
	}
}

func TestFaultsOfVP9Senders(t *testing.T) {
	const p, b, e, v = 0x40, 0x08, 0x04, 0x02
	// The descriptor is flags, a picture ID of two bytes, layer indices and TL0PICIDX.
	is := func(flags byte, layer byte) func([]*rtp.Packet, int) bool {
		return func(ps []*rtp.Packet, i int) bool {
			return ps[i].Payload[0]&(p|b|e|v) == flags && ps[i].Payload[3]>>1&7 == layer
		}
	}
	for _, f := range []fault{
		{"no P bit", is(p|b, 0), flip(0, p), "descriptor-mismatch×1@THIS", "lacks the P bit"},
		{"P on a key frame", is(b|v, 0), flip(0, p), "descriptor-mismatch×1@THIS", "is a key frame"},
		{"a wrong width", is(b|v, 0), flip(7, 1), "descriptor-mismatch×1@THIS", "another size"},
		{"D in the lowest layer", is(p|b, 0), flip(3, 1), "descriptor-mismatch×1@THIS", "layer indices"},
		{"no frame marker", is(p|b, 1), flip(5, 0x80), "descriptor-mismatch×1@THIS", "no VP9 frame"},
		{"no structure", is(b|v, 0), func(ps []*rtp.Packet) {
			_, data, _ := new(vp9.Descriptor).Parse(ps[0].Payload)
			ps[0].Payload = slices.Concat([]byte{ps[0].Payload[0] &^ v}, ps[0].Payload[1:5], data)
		}, "missing-structure×1@THIS", "libwebrtc"},
		{"no B bit", is(p|b, 1), flip(0, b), "broken-fragment×1@THIS", "B bit"},
		{"no E bit", is(p|e, 1), flip(0, e), "broken-fragment×1@THIS", "E bit"},
		{"a marker on a lower layer", is(p|e, 1), setMarker(true), "wrong-marker×1@THIS", "not the last"},
		{"a marker inside a frame", is(p, 2), setMarker(true), "wrong-marker×1@THIS", "not the last"},
		{"no marker", marked, setMarker(false), "missing-marker×1@THIS", "lacks the marker"},
		{"half a descriptor", marked, cut(2), "malformed-packet×1@THIS", "cut short"},
		{"a new timestamp in a frame", is(p|e, 2), func(ps []*rtp.Packet) { ps[0].Timestamp++ }, "split-timestamp×1@THIS", "changes inside"},
		{"a picture ID twice", marked, func(ps []*rtp.Packet) {
			for i := 1; ps[i].Timestamp == ps[1].Timestamp; i++ {
				copy(ps[i].Payload[1:3], ps[0].Payload[1:3])
			}
		}, "picture-id×1@NEXT", "picture ID"},
	} {
		sender := &vp9.Packetizer{MaxPayload: 100, Mode: vp9.Mode{SpatialLayers: 3, TemporalLayers: 3}, PictureIDMode: vp9.PictureID15Bit}
		f.try(t, ct.VP9(t, sender, vp9test.Sample(t, "l3t3")))
	}
}

func TestVP9PicturesWithOneTimestamp(t *testing.T) {
	packets := ct.VP9(t, &vp9.Packetizer{}, vp9test.Sample(t, "plain"))
	for _, p := range packets {
		p.Timestamp = 0
	}
	if got := problems(only(t, ct.Capture(packets...), nil)); !strings.HasPrefix(got, "shared-timestamp×59@") || strings.Contains(got, " ") {
		t.Errorf("got %q", got)
	}
}

func TestAFrameThatPassesTheLimit(t *testing.T) {
	s := ct.Sample(t, "evc/lowdelay.evc")
	s.AccessUnits[5][0] = append(slices.Clone(s.AccessUnits[5][0]), make([]byte, capture.MaxFrameSize)...)
	got := only(t, ct.Framed(s.Packets(t, func(p *nal.Packetizer) { p.MaxPayload = 60000 })...), nil)
	if got.Frames != 59 || len(got.Problems) != 1 || got.Problems[0].Kind != "too-large" {
		t.Errorf("%d frames, and the problems %q", got.Frames, problems(got))
	}
}

func TestPaddingAndOtherPayloadTypesAreNoFault(t *testing.T) {
	for _, packets := range [][]*rtp.Packet{ct.Sample(t, "vvc/slices.266").Packets(t), ct.VP9(t, &vp9.Packetizer{}, vp9test.Sample(t, "plain"))} {
		padding := &rtp.Packet{Header: packets[1].Header}
		padding.Marker, padding.Padding, padding.Header.PaddingSize = false, true, 200
		repair := &rtp.Packet{Header: packets[20].Header, Payload: []byte{0xff, 0xff, 0xff}}
		repair.PayloadType, repair.Timestamp = 100, 1<<31
		s := only(t, ct.Capture(ct.Renumber(slices.Concat(packets[:2], []*rtp.Packet{padding}, packets[2:20], []*rtp.Packet{repair}, packets[20:]))...), nil)
		if problems(s) != "" || s.Frames != 60 || s.Seconds != 2.4 || len(s.Notes) != 1 {
			t.Errorf("%s: %d frames in %g s, notes %q, problems %q", s.Format, s.Frames, s.Seconds, s.Notes, problems(s))
		}
	}
}

func TestMalformedRTPHeaderIsNoLoss(t *testing.T) {
	records := ct.ToPort(1).Records(ct.Sample(t, "vvc/slices.266").Packets(t, func(p *nal.Packetizer) { p.MaxPayload = 40 })...)
	records[50].Data[42] |= 0x0f // 15 CSRCs
	if got := problems(only(t, ct.Pcap(ct.LinkEthernet, records...), nil)); got != "malformed-packet×1@51" {
		t.Errorf("got %q", got)
	}
}
