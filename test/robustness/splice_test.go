package robustness

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pion/rtp"

	"gortp/internal/bitstream/nalu"
	"gortp/payload"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/naltest"
)

// damage changes one packet in twenty, in each way that must end a run of spliced ones.
func damage(packets []*rtp.Packet, seed uint64) (damaged []*rtp.Packet) {
	random := rand.New(rand.NewPCG(seed, 0))
	for _, p := range packets {
		p = p.Clone()
		switch random.IntN(140) {
		case 0:
			continue
		case 1:
			p.Marker = !p.Marker
		case 2:
			p.Timestamp++
		case 3:
			p.SSRC++
		case 4:
			p.Payload = p.Payload[:min(random.IntN(9), len(p.Payload))]
		case 5, 6:
			p.Payload[random.IntN(min(6, len(p.Payload)))] ^= 1 << random.IntN(8)
		}
		damaged = append(damaged, p)
	}
	return damaged
}

// agree compares an element, which splices, with its payload package, which is shown every packet.
func agree(t *testing.T, f *format, packets []*rtp.Packet, limit int) {
	t.Helper()
	want, stats := f.depacketize(packets, limit)
	p := gsttest.New(t, "%s name=depay max-frame-size=%d", f.depay, limit).Start(f.rtpCaps)
	defer p.Close()
	naltest.SameUnits(t, dataOf(p.Push(gsttest.Buffers(t, packets...)...).Finish()), want)
	for field, want := range map[string]uint64{
		"packets": stats.Packets, "fragment-packets": stats.Fragment, "lost-packets": stats.Lost,
		"dropped-too-large": stats.Dropped[payload.TooLarge], "dropped-incomplete": stats.Dropped[payload.Incomplete],
	} {
		if got := uint64(p.Stat("depay", field)); got != want {
			t.Errorf("%s is %d, want %d", field, got, want)
		}
	}
}

func TestElementsAgreeWithThePayloadPackages(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		sent := f.packets(t, 60)
		for seed := range uint64(20) {
			packets := damage(sent, seed)
			packets = packets[:len(packets)-int(seed)] // often inside a unit
			agree(t, f, packets, []int{payload.DefaultMaxFrameSize, 500}[seed%2])
		}
	})
}

// A unit that is searched for start codes is not built in the frame.
func TestALongSEIIsNotSpliced(t *testing.T) {
	naltest.Each(t, naltest.All, func(t *testing.T, f *naltest.Format) {
		slice := f.Unit(nalu.Slice, 9, 0)
		sender := f.NewPacketizer()
		sender.MaxPayload = 50
		agree(t, nalFormat(f), f.Send(t, sender, naltest.AccessUnit{slice, f.Unit(nalu.Prefix, 500, 0), slice}), payload.DefaultMaxFrameSize)
	})
}

// FuzzSplicing reads packets that each have a length, a byte that changes the
// header and picks the start of a fragment, and more payload.
func FuzzSplicing(fuzz *testing.F) {
	const (
		marker = 1 << iota
		lossBefore
		newTimestamp
		newSource
		firstFragment
		middleFragment
		lastFragment
	)
	for which := range uint8(len(naltest.All) + 1) {
		body := func(control byte) []byte { return []byte{control, 0x86, 2, 3, 4} }
		fuzz.Add(which, uint16(60), nalu.Framing(1).Append(nil,
			body(firstFragment), body(middleFragment), body(middleFragment), body(lastFragment|marker),
			body(firstFragment|newTimestamp), body(middleFragment|lossBefore), body(middleFragment|newSource), body(lastFragment)))
	}
	fuzz.Fuzz(func(t *testing.T, which uint8, limit uint16, data []byte) {
		f := vp9Format(t)
		if index := int(which) % (len(naltest.All) + 1); index < len(naltest.All) {
			f = nalFormat(naltest.All[index])
		}
		var (
			header  rtp.Header
			packets []*rtp.Packet
		)
		records, _ := nalu.Framing(1).Split(nil, data)
		for _, record := range slices.DeleteFunc(records, func(r []byte) bool { return len(r) == 0 }) {
			has := func(flag byte) uint32 { return uint32(min(record[0]&flag, 1)) }
			header.Marker = has(marker) == 1
			header.SequenceNumber += 1 + uint16(has(lossBefore))
			header.Timestamp += has(newTimestamp)
			header.SSRC += has(newSource)
			start := map[byte][]byte{firstFragment: f.first, middleFragment: f.middle, lastFragment: f.last}[record[0]&0xf0]
			packets = append(packets, &rtp.Packet{Header: header, Payload: slices.Concat(start, record[1:])})
		}
		agree(t, f, packets, int(limit)+1)
	})
}

func TestFlushInsideAUnit(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		in := gsttest.Buffers(t, f.packets(t, 60)...)
		for cut := range 30 {
			p := gsttest.New(t, "%s name=depay", f.depay).Start(f.rtpCaps).Push(in[:cut]...)
			p.Flush()
			p.Take()
			naltest.SameUnits(t, dataOf(p.Push(in...).Finish()), dataOf(f.frames))
			if got := p.Stat("depay", "packets"); got != cut+len(in) {
				t.Errorf("%d packets were counted, want %d", got, cut+len(in))
			}
			p.Close()
		}
	})
}
