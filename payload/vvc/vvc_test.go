package vvc_test

import (
	"bytes"
	"slices"
	"testing"

	"github.com/pion/rtp"
	"github.com/pion/rtp/codecs"

	"gortp/internal/bitstream/nalu"
	"gortp/payload"
	"gortp/payload/nal"
	"gortp/payload/vvc"
	"gortp/test/kit/naltest"
	"gortp/test/kit/testfiles"
)

var f = naltest.VVC

// The packets are written out from figures 3 to 10 of RFC 9328.
func TestFigures(t *testing.T) {
	f.CheckFigures(t, []naltest.Figure{
		{Name: "single", Units: []string{"0541 aabbcc"}, Packets: []string{"0541 aabbcc"}},
		{Name: "single with DONL", MaxDONDiff: 1, Units: []string{"0541 aabbcc"}, Packets: []string{"0541 0000 aabbcc"}},
		{
			Name: "aggregation", Aggregate: true, Units: []string{"02bb 1122", "0104 33"},
			Packets: []string{"01e3 0004 02bb1122 0003 010433"},
		},
		{
			Name: "aggregation with DONL", Aggregate: true, MaxDONDiff: 3, Units: []string{"00b9 1122", "0001 33"},
			Packets: []string{"00e1 0000 0004 00b91122 0003 000133"},
		},
		{
			Name: "fragments", MaxPayload: 6, Units: []string{"054a 010203 040506 07"},
			Packets: []string{"05ea 89 010203", "05ea 09 040506", "05ea 69 07"},
		},
		{
			Name: "fragments of no slice", MaxPayload: 6, Units: []string{"80c1 010203 0405"},
			Packets: []string{"80e9 98 010203", "80e9 58 0405"},
		},
		{
			Name: "fragments with DONL, interleaved", MaxPayload: 7, MaxDONDiff: 1, Units: []string{"0001 11", "0001 0102 03040506"},
			Packets: []string{"00e9 80 0001 0102", "00e9 60 03040506", "0001 0000 11"},
		},
		{
			Name: "DON wraps inside an aggregation packet", ReceiveOnly: true, MaxDONDiff: 4, Units: []string{"0001 11", "0001 22", "0001 33"},
			Packets: []string{"0001 0001 33", "00e1 ffff 0003 000111 0003 000122"},
		},
		{Name: "uvgRTP's aggregation header", ReceiveOnly: true, Units: []string{"0079 11", "0081 22"}, Packets: []string{"3801 0003 007911 0003 008122"}},
		{Name: "a wrong P bit", ReceiveOnly: true, Units: []string{"0001 0102"}, Packets: []string{"00e9 a0 01", "00e9 40 02"}},
	})
}

func TestPionReadsOurPackets(t *testing.T) {
	stream := f.Sample(t, "slices.266")
	for _, mode := range []nal.Aggregation{nal.AggregateNone, nal.AggregateMax} {
		p := vvc.NewPacketizer()
		p.MaxPayload, p.Aggregation = 300, mode
		var (
			theirs codecs.H266Depacketizer
			got    []byte
		)
		for _, packet := range f.Send(t, p, stream...) {
			data, err := theirs.Unmarshal(packet.Payload)
			if err != nil {
				t.Fatal(err)
			}
			got = append(got, data...)
		}
		naltest.SameUnits(t, f.Split(t, got), slices.Concat(stream...))
	}
}

func TestWeReadPionsPackets(t *testing.T) {
	stream := f.Sample(t, "slices.266")
	theirs := rtp.NewPacketizer(300, 96, 1, &codecs.H266Packetizer{}, rtp.NewFixedSequencer(65000), payload.ClockRate)
	r := f.NewReceiver()
	for _, units := range stream {
		r.Take(theirs.Packetize(f.Join(units...), naltest.Ticks)...)
	}
	naltest.SameAccessUnits(t, r.AccessUnits, stream...)
	if stats := r.Stats(); stats.Aggregation == 0 || stats.Fragment == 0 || stats.Single == 0 {
		t.Errorf("a kind of packet is missing: %+v", stats)
	}
}

func TestAsPionPayloaderAndDepacketizer(t *testing.T) {
	stream := f.Sample(t, "slices.266")
	sender := rtp.NewPacketizer(300, 96, 1, vvc.NewPacketizer(), rtp.NewFixedSequencer(1), payload.ClockRate)
	var packets []*rtp.Packet
	for _, units := range stream {
		packets = append(packets, sender.Packetize(f.Join(units...), naltest.Ticks)...)
	}
	var (
		receiver rtp.Depacketizer = vvc.NewDepacketizer()
		got      []naltest.AccessUnit
		sample   []byte
		heads    int
	)
	for _, p := range packets {
		data, err := receiver.Unmarshal(p.Payload)
		if err != nil {
			t.Fatal(err)
		}
		if receiver.IsPartitionHead(p.Payload) {
			heads++
		}
		if sample = append(sample, data...); receiver.IsPartitionTail(p.Marker, p.Payload) {
			got, sample = append(got, f.Split(t, sample)), nil
		}
	}
	naltest.SameAccessUnits(t, got, stream...)
	if units := len(slices.Concat(stream...)); heads != units {
		t.Errorf("%d partition heads for %d units", heads, units)
	}
}

func TestStr0mCapture(t *testing.T) {
	packets := testfiles.Pcap(t, testfiles.Corpus(t, "rtp/str0m_h266.pcap"))
	var (
		theirs codecs.H266Depacketizer
		want   []byte
	)
	for _, p := range packets {
		data, _ := theirs.Unmarshal(p.Payload)
		want = append(want, data...)
	}
	r := f.NewReceiver()
	if got := r.Finish(packets...); len(got) != 240 {
		t.Errorf("%d access units, want 240", len(got))
	}
	naltest.SameUnits(t, r.Units(), f.Split(t, want))
}

func describe(t *testing.T, stream []naltest.AccessUnit, selection nal.Selection) vvc.Params {
	t.Helper()
	p := vvc.NewPacketizer()
	p.Selection = selection
	f.Send(t, p, stream[0])
	params, err := vvc.Describe(p.Stream())
	if err != nil {
		t.Fatal(err)
	}
	return params
}

var everything = nal.Selection{MaxTemporalLayer: nal.All, OutputLayerSet: nal.All}

func TestDescribeHasNoTrailingZero(t *testing.T) {
	stream := f.Sample(t, "randomaccess.266")
	params := describe(t, stream, everything) // Send joins units with four-byte start codes
	naltest.SameUnits(t, params.OutOfBand(), stream[0][:2])
	if sps := params.SPS[0]; sps[len(sps)-1] == 0 || params.ProfileID != 1 || params.SublayerID != 4 || params.OLSID != -1 {
		t.Errorf("got %+v", params)
	}
}

// The SPS is the sample's, with general_constraints_info() present but all zero,
// which takes emulation prevention, and with a level for each sublayer.
func TestDescribeThroughEmulationPrevention(t *testing.T) {
	stream := f.Sample(t, "slices.266")
	sps := stream[0][0]
	if !bytes.HasPrefix(sps, naltest.Hex("0079 008b 0233 80 00 00")) {
		t.Fatalf("the sample has changed: % .12x", sps)
	}
	ptl := naltest.Hex("03 53  a0 00 00 03 00 00 03 00 00 03 00 00 03 00 00  f0 50 43 40 33  01 deadbeef")
	stream[0][0] = slices.Concat(sps[:4], ptl, sps[9:])
	for limit, level := range map[int]uint8{nal.All: 0x53, 4: 0x53, 3: 0x50, 1: 0x40, 0: 0x33} {
		got := describe(t, stream, nal.Selection{MaxTemporalLayer: limit, OutputLayerSet: nal.All})
		if got.ProfileID != 1 || got.TierFlag != 1 || got.LevelID != level || limit >= 0 && got.SublayerID != limit ||
			!slices.Equal(got.SubProfiles, []uint32{0xdeadbeef}) || !bytes.Equal(got.Constraints, append([]byte{0xa0}, make([]byte, 10)...)) {
			t.Errorf("up to sublayer %d: %v", limit, got.Parameters())
		}
	}
}

func TestDescribeOutputLayerSets(t *testing.T) {
	stream := f.Read(t, testfiles.Corpus(t, "vvc/SPATSCAL_A_Qualcomm_4.bit"))
	const multilayer = 17 // which this stream's VPS and SPS give for its base layer too
	for _, c := range []struct{ asked, ols, sets int }{{nal.All, 2, 3}, {1, 1, 2}, {0, 0, 1}} {
		got := describe(t, stream, nal.Selection{MaxTemporalLayer: nal.All, OutputLayerSet: c.asked})
		if got.OLSID != c.ols || got.ProfileID != multilayer || len(got.SPS) != c.sets || len(got.VPS) != 1 {
			t.Errorf("output layer set %d: %v", c.asked, got.Parameters())
		}
	}
}

func TestDescribeDCI(t *testing.T) {
	stream := f.Read(t, testfiles.Corpus(t, "vvc/DCI_A_Tencent_3.bit"))
	got := describe(t, stream, everything)
	if !bytes.Equal(got.DCI, stream[0][slices.Index(f.KindsOf(stream[0]), nalu.Capability)]) || got.ProfileID != 1 {
		t.Errorf("got %v", got.Parameters())
	}
}

// Layer 56 is reserved, and receivers read this header as uvgRTP's aggregation packet.
func TestReservedLayerIsNotSentAsAnAggregationPacket(t *testing.T) {
	p, good := vvc.NewPacketizer(), naltest.Hex("0001 81")
	packets := f.Send(t, p, naltest.AccessUnit{naltest.Hex("3801 0003 000181"), good})
	if naltest.SameUnits(t, naltest.Payloads(packets), [][]byte{good}); p.Stats().Dropped[payload.Malformed] != 1 {
		t.Errorf("the drop was not counted: %+v", p.Stats())
	}
}
