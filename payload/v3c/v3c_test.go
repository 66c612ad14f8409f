package v3c_test

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/pion/rtp"

	"gortp/internal/bitstream/nalu"
	"gortp/payload"
	"gortp/payload/nal"
	"gortp/payload/v3c"
	vt "gortp/test/kit/volumetest"
)

func unhex(tb testing.TB, text string) []byte {
	tb.Helper()
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		tb.Fatal(err)
	}
	return data
}

func receive(d *nal.Depacketizer, packets []rtp.Packet) (frames [][][]byte) {
	d.OnFrame = func(f *nal.Frame) {
		units, _ := nalu.Length4.Split(nil, bytes.Clone(f.Data))
		frames = append(frames, units)
	}
	for i := range packets {
		d.Push(&packets[i], payload.Timing{})
	}
	d.Flush()
	return frames
}

func TestTheFirstFrameOfAnAtlasDoesNotWaitForASecond(t *testing.T) {
	for _, c := range []struct {
		units [][]byte
		want  int
	}{
		{vt.Atlas(false, 0), 1}, {vt.Atlas(true, 0), 1}, {[][]byte{vt.CASPS(), vt.CommonFrame(0)}, 1},
		{vt.Atlas(true, 0)[:3], 0}, // The marker may be that of a sender that sets it on every tile.
	} {
		d, frames := v3c.NewDepacketizer(), 0
		d.OnFrame = func(*nal.Frame) { frames++ }
		for i, unit := range c.units {
			d.Push(&rtp.Packet{Header: rtp.Header{SequenceNumber: uint16(i), Marker: i == len(c.units)-1}, Payload: unit}, payload.Timing{})
		}
		if frames != c.want {
			t.Errorf("%d frames of %d units", frames, len(c.units))
		}
	}
}

// The packets are written out from the figures of section 5.4. 2e01 heads an IDR
// tile, 5601 an SEI, 6201 a common atlas frame, 7001 an AP and 7201 an FU.
func TestPacketsFromTheSpecification(t *testing.T) {
	for name, c := range map[string]struct {
		don     int
		tiles   v3c.TileIDPresence
		packets []string
		want    string
	}{
		"single":                  {0, 0, []string{"2e01 aabb"}, "2e01aabb"},
		"single, DONL and tile":   {1, 1, []string{"2e01 0007 012c aabb"}, "2e01aabb"},
		"no tile id past type 35": {0, 1, []string{"5601 aabb", "6201 ccdd"}, "5601aabb 6201ccdd"},
		"AP":                      {0, 0, []string{"7001 0003 5601aa 0003 2e01bb"}, "5601aa 2e01bb"},
		"AP with a tile id":       {0, 1, []string{"7001 012c 0003 5601aa 0003 2e01bb"}, "5601aa 2e01bb"},
		"AP with an id a unit":    {1, 2, []string{"7001 0000 0003 5601aa 00 012c 0003 2e01bb 00 0005 0003 2e01cc"}, "5601aa 2e01bb 2e01cc"},
		"DOND leaves room, across the wrap": {
			4, 0, []string{"7001 fffe 0003 5601aa 02 0003 2e01dd", "5601 0000 cc", "5601 ffff bb"}, "5601aa 5601bb 5601cc 2e01dd",
		},
		"FU":                  {0, 0, []string{"7201 97 aa", "7201 17 bb", "7201 57 cc"}, "2e01aabbcc"},
		"FU, DONL and tile":   {1, 1, []string{"7201 97 0007 012c aa", "7201 57 bb"}, "2e01aabb"},
		"FU of an SEI":        {0, 1, []string{"7201 ab aa", "7201 6b bb", "2e01 0000 cc"}, "5601aabb 2e01cc"},
		"types 55 and 58":     {0, 0, []string{"6e01 aa", "7401 bb", "2e01 cc"}, "6e01aa 2e01cc"},
		"FU of another layer": {0, 0, []string{"730b 81 aa", "730b 41 bb"}, "030baabb"},
	} {
		d := v3c.NewDepacketizer()
		d.MaxDONDiff, d.TileIDPresence, d.KeepBeforeKeyframe = c.don, uint8(c.tiles), true
		var packets []rtp.Packet
		for i, text := range c.packets {
			packets = append(packets, rtp.Packet{Header: rtp.Header{SequenceNumber: uint16(i)}, Payload: unhex(t, text)})
		}
		if got := fmt.Sprintf("%x", slices.Concat(receive(d, packets)...)); got != "["+c.want+"]" {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func send(t *testing.T, p *nal.Packetizer, frames ...[][]byte) []rtp.Packet {
	t.Helper()
	var batch payload.Batch
	for _, units := range frames {
		if err := p.Packetize(&batch, nalu.Length4.Append(nil, units...), payload.Timing{}); err != nil {
			t.Fatal(err)
		}
	}
	if err := p.Flush(&batch); err != nil {
		t.Fatal(err)
	}
	return batch.Packets
}

func TestTheTileIDFieldComesFromTheTileHeader(t *testing.T) {
	asps, afps, tiles := vt.ASPS(0), vt.AFPS(true), vt.Tiles(true, true, 0, 4)
	long := vt.Tiles(true, true, 0, 48)[3]
	p := v3c.NewPacketizer()
	p.TileIDs, p.Aggregation, p.MaxPayload = true, nal.AggregateMax, 52
	want := []string{
		fmt.Sprintf("7001 0005 %04x%x %04x%x %04x%x", len(asps), asps, len(afps), afps, len(tiles[0]), tiles[0]),
		fmt.Sprintf("2e01 012c %x", tiles[1][2:]), // tiles of two ids cannot share a packet
		fmt.Sprintf("2e01 0002 %x", tiles[2][2:]),
		fmt.Sprintf("7201 97 0009 %x", long[2:49]),
		fmt.Sprintf("7201 57 %x", long[49:]),
	}
	packets := send(t, p, [][]byte{asps, afps, tiles[0], tiles[1], tiles[2], long})
	if len(packets) != len(want) {
		t.Fatalf("%d packets, want %d", len(packets), len(want))
	}
	for i, packet := range packets {
		if !bytes.Equal(packet.Payload, unhex(t, want[i])) || packet.Marker != (i == len(want)-1) {
			t.Errorf("packet %d is %x with marker %v, want %s", i, packet.Payload, packet.Marker, want[i])
		}
	}
}

func TestAggregationPacketsHaveDOND(t *testing.T) {
	p := v3c.NewPacketizer()
	p.Aggregation, p.MaxDONDiff = nal.AggregateMax, 10
	packets := send(t, p, [][]byte{{0x56, 1, 0xaa}, {0x62, 1, 0xbb}})
	if want := unhex(t, "7001 0000 0003 5601aa 00 0003 6201bb"); len(packets) != 1 || !bytes.Equal(packets[0].Payload, want) {
		t.Errorf("got %v, want one packet of %x", packets, want)
	}
}

// uvgV3CRTP gives a group one timestamp, and its markers mean nothing.
func TestFramesAreFoundUnderOneTimestamp(t *testing.T) {
	for want, units := range map[int][][]byte{8: vt.PointCloud(t)[1].Parts, 3: vt.Atlas(true, 0, 0, 1)} {
		packets := send(t, v3c.NewPacketizer(), units)
		packets[len(packets)-1].Marker = false
		frames := receive(v3c.NewDepacketizer(), packets)
		if len(frames) != want || !slices.EqualFunc(slices.Concat(frames...), units, bytes.Equal) {
			t.Errorf("%d frames, want %d", len(frames), want)
		}
	}
}

func TestReceiverLimits(t *testing.T) {
	stream := parse(t, exampleSet)
	stream.FillProfile()
	for receiver, fits := range map[string]bool{
		"": true, "v3c-ptl-level-idc=90;v3c-ptl-codec-idc=1;v3c-ptl-rec-idc=0": true,
		"v3c-ptl-level-idc=30": false, "v3c-ptl-tier-flag=1": false, "v3c-ptl-codec-idc=3": false, "v3c-ptl-toolset-idc=1": false,
	} {
		if err := stream.Check(parse(t, receiver)); (err == nil) != fits {
			t.Errorf("%q: %v", receiver, err)
		}
	}
}
