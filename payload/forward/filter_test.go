package forward_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/pion/rtp"

	"gortp/payload"
	"gortp/payload/forward"
	. "gortp/test/kit/forwardtest" //nolint:revive // It is these tests' vocabulary.
	"gortp/test/kit/naltest"
)

// packetOf makes a VP9 packet from a word such as 12b: a sequence number, then k for a
// picture in layer 0, d for one in layer 1, or b, m and e for the parts of one in layer 1.
func packetOf(word string) *rtp.Packet {
	var number uint16
	var kind rune
	_, _ = fmt.Sscanf(word, "%d%c", &number, &kind)
	picture, layers := number, byte(0x20)
	if strings.ContainsRune("bme", kind) {
		picture = 99
	}
	if kind == 'k' {
		layers = 0
	}
	flags := map[rune]byte{'k': 0xec, 'd': 0xec, 'b': 0xe8, 'm': 0xe0, 'e': 0xe4}[kind]
	return &rtp.Packet{
		Header:  rtp.Header{Version: 2, SequenceNumber: number, Timestamp: uint32(picture) * naltest.Ticks, Marker: flags&4 != 0},
		Payload: []byte{flags, byte(picture & 127), layers, 0, 0x86},
	}
}

var lowest = Fixed(forward.Limit{TemporalLayers: 1})

func TestSequenceNumbers(t *testing.T) {
	for _, c := range []struct{ name, in, out string }{
		{"drops close", "1k 2d 3d 4k", "1 2"},
		{"across the wrap", "65534k 65535d 0d 1k 2k", "65534 65535 0"},
		{"loss shows", "1k 2d 4k", "1 3"},
		{"a late packet gets its number", "1k 2d 4k 5d 6k 3k", "1 3 4 2"},
		{"so does a duplicate", "1k 2d 3k 4d 5k 3k 2d", "1 2 3 2"},
		{"one from before the first", "5k 6d 4k", "5 4"},
		{"a late drop closes while it can", "1k 3d 2d 4k", "1 2"},
		{"and is padded after that", "1k 3k 2d 2d", "1 3 2pad 2pad"},
		{"loss inside a dropped frame is none", "1k 2b 6e 7k", "1 2"},
		{"nor is that of its end", "1k 2b 4k", "1 2"},
		{"nor of its start", "1k 3e 4k", "1 2"},
		{"but what may be more shows", "1k 2b 5k", "1 3"},
		{"a stray packet changes nothing", "1k 2d 3k 20000k 4k", "1 2 3"},
		{"a confirmed jump loses nothing", "1k 2d 3k 40000k 40001d 40002k", "1 2 39999 40000"},
		{"nor does an outage longer than the window", "1k 2b 9000k 9001k", "1 8999 9000"},
	} {
		link := newVP9(t, false)
		for word := range strings.FieldsSeq(c.in) {
			link.Take(lowest, packetOf(word))
		}
		var got []string
		for _, p := range link.Out {
			got = append(got, fmt.Sprint(p.SequenceNumber, map[bool]string{true: "pad"}[p.Padding]))
		}
		if strings.Join(got, " ") != c.out {
			t.Errorf("%s: got %v, want %s", c.name, got, c.out)
		}
	}
}

func TestSourceOf(t *testing.T) {
	link := newVP9(t, false)
	if _, ok := link.SourceOf(0); ok {
		t.Error("a source before any packet")
	}
	link.Take(lowest, packetOf("1k"), packetOf("2d"), packetOf("3d"), packetOf("5k"), packetOf("6d"))
	for number, want := range map[uint16]string{1: "1 true", 2: "4 true", 3: "5 true", 4: "7 true", 9000: "false", 60000: "false"} {
		if got := fmt.Sprint(link.SourceOf(number)); !strings.HasSuffix(got, want) {
			t.Errorf("%d gives %s, want %s", number, got, want)
		}
	}
}

func TestANewSourceStartsAgainOnceASecondPacketConfirmsIt(t *testing.T) {
	other := func(word string) *rtp.Packet {
		p := packetOf(word)
		p.SSRC = 7
		return p
	}
	link := newVP9(t, false).Take(lowest, packetOf("1k"), other("9k"), packetOf("2d"), packetOf("3d"), other("4k"), other("5k"))
	if got := link.Out; len(got) != 3 || got[1].SequenceNumber != 4 || got[1].SSRC != 7 || link.Stats().Dropped[payload.Late] != 1 {
		t.Errorf("got %v and %+v", got, link.Stats())
	}
}

func TestARestartAtNumbersThatHaveComeIsNoDuplicate(t *testing.T) {
	later := func(word string) *rtp.Packet {
		p := packetOf(word)
		p.Timestamp += 77
		return p
	}
	link := newVP9(t, false).Take(lowest, packetOf("1d"), packetOf("2d"), packetOf("3k"), later("1k"), later("2k"))
	if len(link.Out) != 3 {
		t.Errorf("got %v", link.Out)
	}
}

func TestMalformedPacketsShowAsLoss(t *testing.T) {
	bad := packetOf("2k")
	bad.Payload = bad.Payload[:2]
	link := newVP9(t, false)
	got := link.Finish(lowest, packetOf("1k"), bad, packetOf("3k"))
	if !slices.Equal(Gaps(got), []uint16{2}) || len(link.Warnings) != 1 || link.Stats().Dropped[payload.Malformed] != 1 {
		t.Errorf("gaps %v, warnings %v, %+v", Gaps(got), link.Warnings, link.Stats())
	}
}

func TestHeadersPassAndTheInputStaysAsItWas(t *testing.T) {
	s := nalStream{Format: naltest.VVC, units: naltest.VVC.Sample(t, "slices.266")}
	sent := s.send(t, false, whole)
	var before []*rtp.Packet
	for _, p := range sent {
		p.CSRC = []uint32{5}
		if err := p.SetExtension(3, []byte{byte(p.SequenceNumber >> 8), byte(p.SequenceNumber)}); err != nil {
			t.Fatal(err)
		}
		before = append(before, p.Clone())
	}
	link := NewNAL(t, s.Format)
	for _, p := range link.Finish(Fixed(forward.Limit{TemporalLayers: 2}), sent...) {
		source, _ := link.SourceOf(p.SequenceNumber)
		if !slices.Equal(p.GetExtension(3), []byte{byte(source >> 8), byte(source)}) || !slices.Equal(p.CSRC, []uint32{5}) {
			t.Fatalf("packet %d has %+v", source, p.Header)
		}
	}
	for i, p := range sent {
		if p.String() != before[i].String() || !slices.Equal(p.Payload, before[i].Payload) {
			t.Fatalf("packet %d was changed", i)
		}
	}
}

// loop pushes the packets again and again, as one long stream.
func loop(f *forward.Filter, packets []*rtp.Packet, times int) {
	duration := packets[len(packets)-1].Timestamp - packets[0].Timestamp + naltest.Ticks
	for range times {
		for _, p := range packets {
			f.Push(p, payload.Timing{})
			p.SequenceNumber += uint16(len(packets))
			p.Timestamp += duration
		}
	}
}

func TestNoAllocationForAPacket(t *testing.T) {
	s := nalStream{Format: naltest.VVC, units: naltest.VVC.Sample(t, "slices.266")}
	for name, c := range map[string]struct {
		filter  *forward.Filter
		packets []*rtp.Packet
	}{
		"VP9":             {forward.NewVP9(), sampleVP9(t, "l3t3").send(t, whole)},
		"VVC":             {NewNAL(t, s.Format).Filter, s.send(t, false, whole)},
		"VVC, aggregated": {NewNAL(t, s.Format).Filter, s.send(t, true, whole)},
	} {
		count := 0
		c.filter.OnPacket = func(*rtp.Packet, payload.Timing) { count++ }
		c.filter.Limit = forward.Limit{SpatialLayers: 2, TemporalLayers: 2, Bitrate: 1 << 30}
		loop(c.filter, c.packets, 3)
		if n := testing.AllocsPerRun(3, func() { loop(c.filter, c.packets, 1) }); n > 0 || count == 0 {
			t.Errorf("%s: %v allocations for %d packets", name, n, len(c.packets))
		}
	}
}

// rateOf gives the bits a second that a filter sends of a looped stream, and how often its layers change.
func rateOf(f *forward.Filter, packets []*rtp.Packet, loops int) (rate float64, changes int) {
	bytes := 0
	f.OnPacket = func(p *rtp.Packet, _ payload.Timing) { bytes += p.MarshalSize() }
	f.OnChange = func() { changes++ }
	start := packets[0].Timestamp
	loop(f, packets, loops)
	return 8 * payload.ClockRate * float64(bytes) / float64(packets[0].Timestamp-start), changes
}

func TestBitrate(t *testing.T) {
	layered, keyOnly := sampleVP9(t, "l3t3"), sampleVP9(t, "l3t3-key")
	s := nalStream{Format: naltest.VVC, units: naltest.VVC.Sample(t, "slices.266")}
	for name, c := range map[string]struct {
		filter  func() *forward.Filter
		packets []*rtp.Packet
		points  []forward.Limit
	}{
		"SVC":   {forward.NewVP9, layered.send(t, whole), layered.points},
		"K-SVC": {forward.NewVP9, keyOnly.send(t, whole), keyOnly.points},
		"VVC":   {func() *forward.Filter { return NewNAL(t, s.Format).Filter }, s.send(t, true, whole), OperatingPoints(s.Format, s.units)},
	} {
		var rates []float64
		for _, limit := range c.points {
			f := c.filter()
			f.Limit = limit
			rate, _ := rateOf(f, c.packets, 1)
			rates = append(rates, rate)
		}
		slices.Sort(rates)

		// One filter follows the limit down through every rate, and up again.
		f := c.filter()
		steps := slices.Clone(rates[1:])
		slices.Reverse(steps)
		for _, step := range append(steps, rates[len(rates)/2], 2*rates[len(rates)-1]) {
			for _, share := range []float64{1.15, 1.01} {
				limit := step * share
				f.Limit.Bitrate = int(limit)
				rateOf(f, c.packets, 5)
				rate, changes := rateOf(f, c.packets, 20)
				fits, _ := slices.BinarySearch(rates, 0.8*limit)
				if least := rates[max(fits-1, 0)]; rate > limit || rate < 0.99*least || changes > 2 {
					t.Errorf("%s: %.0f bit/s under a limit of %.0f, where %.0f fit well; %d changes", name, rate, limit, least, changes)
				}
			}
		}

		var warnings []error
		f.OnWarning = func(err error) { warnings = append(warnings, err) }
		f.Limit.Bitrate = 100
		rateOf(f, c.packets, 1)
		if rate, _ := rateOf(f, c.packets, 1); rate != rates[0] || len(warnings) != 1 || !errors.Is(warnings[0], forward.ErrBitrate) {
			t.Errorf("%s: %.0f bit/s where nothing fits, and %v", name, rate, warnings)
		}
	}
}

func BenchmarkVP9(b *testing.B) {
	packets := sampleVP9(b, "l3t3").send(b, whole)
	f := forward.NewVP9()
	f.Limit = forward.Limit{SpatialLayers: 2, TemporalLayers: 2}
	f.OnPacket = func(*rtp.Packet, payload.Timing) {}
	for b.Loop() {
		loop(f, packets, 1)
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(packets)), "ns/packet")
}
