package payload_test

import (
	"slices"
	"testing"

	"github.com/pion/rtp"

	"gortp/payload"
	"gortp/payload/evc"
	"gortp/payload/nal"
	"gortp/payload/v3c"
	"gortp/payload/vp9"
	"gortp/payload/vvc"
	"gortp/test/kit/naltest"
)

type info = payload.PacketInfo

// The packets are written out from the four specifications.
func TestInspect(t *testing.T) {
	interleaved := vvc.NewInspector(vvc.Params{Params: nal.Params{MaxDONDiff: 2}}).Inspect
	tiled := v3c.NewInspector(v3c.Params{TileIDPresence: v3c.TileIDPerPacket}).Inspect
	for _, c := range []struct {
		name    string
		inspect func(*rtp.Packet) (info, error)
		payload string
		marker  bool
		want    info
		broken  bool
	}{
		{"VP9 padding", vp9.Inspect, "", false, info{}, false},
		{"VP9 key frame without layers", vp9.Inspect, "08 82", false, info{StartsFrame: true, Key: true}, false},
		{"VP9 inter frame with P clear", vp9.Inspect, "0c 86", true, info{StartsFrame: true, EndsFrame: true}, false},
		{"VP9 middle that looks like a key", vp9.Inspect, "00 82", false, info{}, false},
		{"VP9 with U", vp9.Inspect, "e4 05 53 07 00", false, info{HasLayers: true, Temporal: 2, Spatial: 1, EndsFrame: true, TemporalSwitch: true}, false},
		{"VP9 layer refresh", vp9.Inspect, "a8 05 05 07 86", false, info{HasLayers: true, Spatial: 2, StartsFrame: true, SpatialSwitch: true}, false},
		{"VP9 cut short", vp9.Inspect, "a8 05", false, info{}, true},

		{"VVC SPS", vvc.Inspect, "0079 80", false, info{HasLayers: true}, false},
		{"VVC IDR with its header", vvc.Inspect, "0041 80", true, info{HasLayers: true, StartsFrame: true, EndsFrame: true, Key: true}, false},
		{"VVC later IDR slice", vvc.Inspect, "0041 40", false, info{HasLayers: true, Key: true}, false},
		{"VVC key picture header", vvc.Inspect, "0099 80", false, info{HasLayers: true, StartsFrame: true, Key: true}, false},
		{"VVC other picture header", vvc.Inspect, "009b 40", false, info{HasLayers: true, Temporal: 2, StartsFrame: true}, false},
		{"VVC STSA start", vvc.Inspect, "00eb 81 80", false, info{HasLayers: true, Temporal: 2, StartsFrame: true, TemporalSwitch: true}, false},
		{"VVC end with P", vvc.Inspect, "1ee9 69 80", false, info{HasLayers: true, Spatial: 30, EndsFrame: true, Key: true, SpatialSwitch: true}, false},
		{"VVC PPS and slice", vvc.Inspect, "00e1 0003 008100 0003 010480", false, info{HasLayers: true, Temporal: 3, Spatial: 1, StartsFrame: true}, false},
		{"VVC mixed types", vvc.Inspect, "00e1 0003 004140 0003 000140", false, info{HasLayers: true}, false},
		{"VVC broken aggregation", vvc.Inspect, "00e1 0003 004180 0009 00", false, info{HasLayers: true, StartsFrame: true, Key: true}, true},
		{"VVC one byte", vvc.Inspect, "00", false, info{}, true},
		{"VVC DONL is no header flag", interleaved, "0001 8000 40", false, info{HasLayers: true}, false},
		{"VVC after DONL", interleaved, "0001 0000 80", false, info{HasLayers: true, StartsFrame: true}, false},

		{"EVC IDR", evc.Inspect, "0400 80", true, info{HasLayers: true, StartsFrame: true, EndsFrame: true, Key: true}, false},
		{"EVC last fragment", evc.Inspect, "72c0 41 00", false, info{HasLayers: true, Temporal: 3}, false},

		{"V3C IDR", v3c.Inspect, "2e01 80", false, info{HasLayers: true, StartsFrame: true, Key: true}, false},
		{"V3C TSA with a tile id", tiled, "7001 0007 0003 040280", false, info{HasLayers: true, Temporal: 1, StartsFrame: true, TemporalSwitch: true}, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			p := &rtp.Packet{Header: rtp.Header{Marker: c.marker}, Payload: naltest.Hex(c.payload)}
			got, err := c.inspect(p)
			if got != c.want || (err != nil) != c.broken {
				t.Errorf("got %+v and %v,\nwant %+v", got, err, c.want)
			}
			if n := testing.AllocsPerRun(10, func() { _, _ = c.inspect(p) }); n > 0 {
				t.Errorf("%v allocations", n)
			}
		})
	}
}

func TestVP9DescriptorAndStructure(t *testing.T) {
	packet := naltest.Hex("fb 9234 53 0304  38 00a0005a 014000b4 02 1402 2401  86")
	var d vp9.Descriptor
	var s vp9.Structure
	structure, data, err := d.Parse(packet)
	if err != nil || s.Parse(structure) != nil {
		t.Fatal(err)
	}
	want := vp9.Descriptor{
		Flags: 0xff &^ vp9.FlagE, PictureID: vp9.PictureID{Value: 0x1234},
		Temporal: 2, SwitchingUp: true, Spatial: 1, InterLayer: true, Diffs: vp9.Diffs{1, 2},
	}
	group := []vp9.GroupPicture{{SwitchingUp: true, Diffs: vp9.Diffs{2}}, {Temporal: 1, Diffs: vp9.Diffs{1}}}
	if d != want || s.SpatialLayers != 2 || s.Sizes[1] != (vp9.Size{Width: 320, Height: 180}) || !slices.Equal(s.Group, group) {
		t.Errorf("got %+v and %+v", d, s)
	}
	if again := append(s.Append(d.Append(nil)), data...); !slices.Equal(again, packet) {
		t.Errorf("written again as % x", again)
	}
	for n := range structure {
		if s.Parse(structure[:n]) == nil {
			t.Errorf("took %d bytes for a structure", n)
		}
	}
}
