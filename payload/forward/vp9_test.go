package forward_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/pion/rtp"

	"gortp/payload/forward"
	"gortp/payload/vp9"
	. "gortp/test/kit/forwardtest" //nolint:revive // It is these tests' vocabulary.
	"gortp/test/kit/naltest"
	"gortp/test/kit/vp9test"
)

type vp9Stream struct {
	mode        vp9.Mode
	flexible    bool
	superframes [][]byte
	points      []forward.Limit
}

var modes = map[string]vp9.Mode{
	"l1t3": {SpatialLayers: 1, TemporalLayers: 3}, "l3t3": {SpatialLayers: 3, TemporalLayers: 3},
	"l3t3-key": {SpatialLayers: 3, TemporalLayers: 3, KeyOnly: true},
}

func sampleVP9(tb testing.TB, name string) vp9Stream {
	tb.Helper()
	s := vp9Stream{mode: modes[name], superframes: vp9test.Sample(tb, name)}
	for n := range s.mode.SpatialLayers * s.mode.TemporalLayers {
		s.points = append(s.points, forward.Limit{SpatialLayers: n / 3, TemporalLayers: n % 3})
	}
	return s
}

func eachVP9Stream(t *testing.T, test func(*testing.T, vp9Stream)) {
	t.Helper()
	for name := range modes {
		s := sampleVP9(t, name)
		for _, s.flexible = range []bool{false, true} {
			t.Run(fmt.Sprintf("%s,flexible=%v", name, s.flexible), func(t *testing.T) { test(t, s) })
		}
	}
}

const vp9Payload = 100

func (s vp9Stream) send(tb testing.TB, limits Limits) []*rtp.Packet {
	tb.Helper()
	return SendVP9(tb, &vp9.Packetizer{MaxPayload: vp9Payload, Mode: s.mode, Flexible: s.flexible}, s.superframes, limits)
}

func newVP9(t *testing.T, keepLowerLayers bool) *Link {
	t.Helper()
	link := NewLink(t, forward.NewVP9())
	link.KeepLowerLayers = keepLowerLayers
	return link
}

func superframesOf(packets []*rtp.Packet) [][]byte {
	superframes, _ := ReceiveVP9(packets)
	return superframes
}

// structures lists the scalability structures, each with the timestamp that it came at.
func structures(t *testing.T, packets []*rtp.Packet) (list []string) {
	t.Helper()
	for _, p := range packets {
		var d vp9.Descriptor
		structure, _, err := d.Parse(p.Payload)
		if err != nil || len(p.Payload) > vp9Payload {
			t.Fatalf("a packet of %d bytes: %v", len(p.Payload), err)
		}
		if len(structure) > 0 {
			list = append(list, fmt.Sprintf("%d: %x", p.Timestamp, structure))
		}
	}
	return list
}

func TestVP9ForwardingEqualsThinning(t *testing.T) {
	eachVP9Stream(t, func(t *testing.T, s vp9Stream) {
		sent := s.send(t, whole)
		var plans []Limits
		for seed, limit := range s.points {
			plans = append(plans, Fixed(limit), Switching(uint64(seed), s.points))
		}
		for i, limits := range plans {
			got, want := newVP9(t, true).Finish(limits, sent...), s.send(t, limits)
			checkStream(t, got)
			vp9test.Equal(t, superframesOf(got), superframesOf(want))
			if got, want := structures(t, got), structures(t, want); !slices.Equal(got, want) {
				t.Fatalf("plan %d: the structures are %q, want %q", i, got, want)
			}
		}
	})
}

// pictures gives the sum of each picture that libvpx decodes, by its timestamp.
func pictures(t *testing.T, packets []*rtp.Packet) map[uint32]vp9test.Picture {
	t.Helper()
	superframes, timestamps := ReceiveVP9(packets)
	decoded := vp9test.Decode(t, superframes)
	if len(decoded) != len(timestamps) {
		t.Fatalf("%d of %d pictures decode", len(decoded), len(timestamps))
	}
	byTime := map[uint32]vp9test.Picture{}
	for i, picture := range decoded {
		byTime[timestamps[i]] = picture
	}
	return byTime
}

func TestVP9DecodesThroughSwitchesLossAndReordering(t *testing.T) {
	eachVP9Stream(t, func(t *testing.T, s vp9Stream) {
		right := map[string]bool{}
		for layers := range s.mode.SpatialLayers {
			for timestamp, picture := range pictures(t, s.send(t, Fixed(forward.Limit{SpatialLayers: layers + 1}))) {
				right[fmt.Sprint(timestamp, picture)] = true
			}
		}
		sent := s.send(t, whole)
		for seed, network := range []Network{{}, {}, {Delay: 0.1, Double: 0.05}, {Delay: 0.3}, {Loss: 0.01, Delay: 0.05}, {Loss: 0.05}} {
			limits := Switching(uint64(seed), s.points)
			link := newVP9(t, false)
			got := link.Finish(limits, network.Carry(uint64(seed), sent)...)
			if seed%2 == 1 {
				got = link.Repair(t, sent)
			}
			decoded := pictures(t, got)
			for timestamp, picture := range decoded {
				if !right[fmt.Sprint(timestamp, picture)] {
					t.Fatalf("seed %d: the picture at %d is wrong", seed, timestamp)
				}
			}
			if lowest := len(s.superframes) / 4; len(decoded) < lowest && len(Gaps(got)) == 0 {
				t.Errorf("seed %d: %d pictures, and the lowest layer has %d", seed, len(decoded), lowest)
			}
		}
	})
}

func TestVP9PacketsThatAreLateOrLost(t *testing.T) {
	eachVP9Stream(t, func(t *testing.T, s vp9Stream) {
		sent := s.send(t, whole)
		for seed, limit := range s.points {
			link := newVP9(t, true)
			damaged := link.Finish(Fixed(limit), Network{Loss: 0.05, Delay: 0.1, Double: 0.03}.Carry(uint64(seed), sent)...)
			if len(Gaps(damaged)) == 0 {
				t.Fatalf("%+v: the loss does not show", limit)
			}
			got := slices.DeleteFunc(link.Repair(t, sent), func(p *rtp.Packet) bool { return len(p.Payload) == 0 })
			want := newVP9(t, true).Finish(Fixed(limit), sent...)
			want = want[:max(len(got), len(want)-2)] // loss at the very end cannot be seen
			naltest.SameUnits(t, naltest.Payloads(got), naltest.Payloads(want))
			if naltest.Markers(got) != naltest.Markers(want) {
				t.Errorf("%+v: the markers differ", limit)
			}
		}
	})
}

func spatialLayersOf(packets []*rtp.Packet) map[int]string {
	layers := map[int]string{}
	for _, p := range packets {
		if info, _ := vp9.Inspect(p); info.StartsFrame {
			layers[int(p.Timestamp/naltest.Ticks)] += fmt.Sprint(info.Spatial)
		}
	}
	return layers
}

// The samples have key pictures at 0 and 32.
func TestVP9SpatialSwitches(t *testing.T) {
	from := func(picture, before, after int) Limits {
		return func(i int) forward.Limit {
			if i < picture {
				return forward.Limit{SpatialLayers: before}
			}
			return forward.Limit{SpatialLayers: after}
		}
	}
	for _, c := range []struct {
		name, sample string
		limits       Limits
		// want has the layers of the pictures 0, 9, 10, 32 and 33.
		want     string
		requests int
	}{
		{"SVC down", "l3t3", from(10, 0, 1), "012 012 0 0 0", 0},
		{"SVC up", "l3t3", from(10, 1, 2), "0 0 0 01 01", 22},
		{"K-SVC whole", "l3t3-key", whole, "012 012 012 012 012", 0},
		{"K-SVC down from the top", "l3t3-key", from(10, 3, 2), "012 012 1 01 1", 0},
		{"K-SVC down", "l3t3-key", from(10, 2, 1), "01 1 1 0 0", 22},
		{"K-SVC up", "l3t3-key", from(10, 2, 3), "01 1 1 012 012", 22},
	} {
		link := newVP9(t, false)
		got := link.Finish(c.limits, sampleVP9(t, c.sample).send(t, whole)...)
		checkStream(t, got)
		l := spatialLayersOf(got)
		if layers := fmt.Sprint(l[0], " ", l[9], " ", l[10], " ", l[32], " ", l[33]); layers != c.want || link.Requests != c.requests {
			t.Errorf("%s: layers %s and %d requests, want %s and %d", c.name, layers, link.Requests, c.want, c.requests)
		}
	}
}

func TestKSVCAsksForAKeyFrameWithTheFirstPictureThatLacksItsLayer(t *testing.T) {
	const stop = 10
	sent := sampleVP9(t, "l3t3-key").send(t, func(i int) forward.Limit { return forward.Limit{SpatialLayers: 3 - 2*min(i/stop, 1)} })
	next := slices.IndexFunc(sent, func(p *rtp.Packet) bool { return p.Timestamp > stop*naltest.Ticks })
	limit := Fixed(forward.Limit{SpatialLayers: 2})
	link := newVP9(t, false).Take(limit, sent[:next]...)
	requests := link.Requests
	if layers := spatialLayersOf(link.Finish(limit, sent[next:]...)); layers[20] != "" || layers[33] != "0" || requests != 1 {
		t.Errorf("%d requests, and the layers are %v", requests, layers)
	}
}

func TestBothHalvesOfASplitPacketCanBeSentAgain(t *testing.T) {
	sent := sampleVP9(t, "l3t3").send(t, whole)
	link := newVP9(t, false)
	got := link.Finish(func(i int) forward.Limit { return forward.Limit{SpatialLayers: 3 - min(i/6, 1)} }, sent...)
	first := slices.IndexFunc(got, func(p *rtp.Packet) bool { return p.Timestamp == 8*naltest.Ticks })
	if len(structures(t, got[first:first+1])) != 1 {
		t.Fatal("the picture group after the switch has no structure")
	}
	link.Out = slices.Delete(slices.Clone(got), first, first+2)
	naltest.SameUnits(t, naltest.Payloads(link.Repair(t, sent)), naltest.Payloads(got))
}

func TestVP9WithoutLayersPassesWithAWarning(t *testing.T) {
	sent := sampleVP9(t, "plain").send(t, whole)
	for _, limit := range []forward.Limit{{}, {TemporalLayers: 1}, {Bitrate: 1}} {
		link := newVP9(t, false)
		got := link.Finish(Fixed(limit), sent...)
		checkStream(t, got)
		naltest.SameUnits(t, naltest.Payloads(got), naltest.Payloads(sent))
		if warned := len(link.Warnings) == 1 && errors.Is(link.Warnings[0], forward.ErrNoLayers); warned != (limit != forward.Limit{}) {
			t.Errorf("%+v: %v", limit, link.Warnings)
		}
	}
}
