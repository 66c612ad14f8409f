package mux_test

import (
	"slices"
	"testing"
	"time"

	"gortp/internal/bitstream/avc"
	"gortp/internal/bitstream/hevc"
	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/v3c"
	"gortp/internal/volume/mux"
	"gortp/test/kit/testfiles"
	vt "gortp/test/kit/volumetest"
)

func FuzzDemuxAndMux(f *testing.F) {
	for _, units := range vt.Built(f) {
		if stream := vt.Write(3, units[:min(len(units), 8)]...); len(stream) < 20_000 {
			f.Add(stream)
		}
	}
	f.Add(testfiles.Read(f, testfiles.Sample(f, "v3c/pointcloud.v3c"))[:4000])
	f.Fuzz(func(t *testing.T, stream []byte) {
		v3c.Detect(stream)
		items, _, _ := vt.Demux(stream, 1000)
		for _, it := range items {
			if it.DTS < 0 || it.DTS > it.PTS {
				t.Fatalf("DTS %v and PTS %v", it.DTS, it.PTS)
			}
		}
		out, _, _ := tryMux(mux.New(), items)
		vt.Read(t, out)
	})
}

// FuzzMux gives the muxer what a network might make of good frames. Each three
// bytes of the script pick a frame and what happens to it.
func FuzzMux(f *testing.F) {
	var streams [][]vt.Item
	for i, name := range []string{"tiles", "two-atlases", "packed-static", "h264-separate-maps", "open-gop"} {
		streams = append(streams, vt.MustDemux(f, vt.Write(3, vt.Built(f)[name]...)))
		f.Add(uint8(i), uint16(0), []byte{3, 0, 0, 9, 1, 40, 20, 2, 200, 30, 3, 1, 40, 4, 7, 41, 5, 9})
	}
	f.Fuzz(func(t *testing.T, stream uint8, limit uint16, script []byte) {
		items := slices.Clone(streams[int(stream)%len(streams)])
		for ; len(script) >= 3; script = script[3:] {
			it, amount := &items[int(script[0])%len(items)], int(script[2])
			frame := *it.Frame
			frame.Frame = new(*frame.Frame)
			it.Frame = &frame
			switch script[1] % 6 {
			case 0:
				it.Discont = true
			case 1:
				frame.PTS += time.Duration(int8(amount)) * frameTime
			case 2:
				frame.Units = frame.Units[min(amount%4, len(frame.Units)):]
			case 3:
				frame.Units = frame.Units[:min(amount%4, len(frame.Units))]
			case 4:
				frame.Units = append(slices.Clone(frame.Units), script[2:min(len(script), 8)])
			case 5:
				other := &items[amount%len(items)]
				*it, *other = *other, *it
			}
		}
		m := mux.New()
		if limit > 0 {
			m.MaxBytes = 4 * int(limit)
		}
		out, _, err := tryMux(m, items)
		if err != nil && limit == 0 {
			t.Fatal(err)
		}
		if units := vt.Read(t, out); len(units) > 0 && units[0].Header != 0 {
			t.Errorf("the stream begins with the unit %08x, not a parameter set", units[0].Header)
		}
	})
}

func FuzzVideoSyntax(f *testing.F) {
	for _, name := range []string{"v3c/reordered.264", "v3c/reordered.265"} {
		f.Add(testfiles.Read(f, testfiles.Sample(f, name))[:600])
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		units, _ := nalu.AnnexB.Split(nil, data)
		for _, codec := range []*nalu.Codec{avc.Codec, hevc.Codec} {
			analyzer := codec.NewTracker()
			for _, unit := range units {
				if len(unit) < nalu.HeaderSize {
					continue
				}
				_, _ = codec.SetID(unit)
				analyzer.Analyze(unit)
				if format := analyzer.Picture().Format; format != nil && (format.Reorder < 0 || format.Reorder > nalu.MaxReorder) {
					t.Fatalf("%s reorders %d pictures", codec.Name, format.Reorder)
				}
			}
		}
	})
}
