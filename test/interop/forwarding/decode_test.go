//go:build interop

package forwarding_test

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/pion/rtp"

	"gortp/internal/bitstream/nalu"
	"gortp/payload/forward"
	"gortp/payload/nal"
	"gortp/test/kit/forwardtest"
	"gortp/test/kit/gst128"
	"gortp/test/kit/naltest"
	"gortp/test/kit/testfiles"
)

// maxDecoded bounds the streams that are decoded, in bytes, unless GORTP_ALL_STREAMS is set.
const maxDecoded = 40 << 10

var vvc = naltest.VVC

type stream struct {
	units  []naltest.AccessUnit
	points []forward.Limit
}

func eachLayeredStream(t *testing.T, test func(t *testing.T, s stream, size int)) {
	t.Helper()
	run := func(t *testing.T, pattern string, isSample bool) {
		for _, path := range testfiles.Glob(t, pattern) {
			s := stream{units: vvc.Read(t, path)}
			s.points = forwardtest.OperatingPoints(vvc, s.units)
			size := len(testfiles.Read(t, path))
			if isSample || os.Getenv("GORTP_ALL_STREAMS") != "" {
				size = 0
			}
			if len(s.points) > 1 {
				t.Run(filepath.Base(path), func(t *testing.T) { test(t, s, size) })
			}
		}
	}
	run(t, testfiles.Sample(t, "vvc/*.266"), true)
	t.Run("corpus", func(t *testing.T) { run(t, testfiles.Corpus(t, "vvc/*.bit"), false) })
}

func (s stream) send(t *testing.T, limits forwardtest.Limits) []*rtp.Packet {
	t.Helper()
	p := vvc.NewPacketizer()
	p.Aggregation = nal.AggregateMax
	return forwardtest.SendNAL(t, vvc, p, s.units, limits)
}

func receive(packets []*rtp.Packet) []naltest.AccessUnit { return vvc.NewReceiver().Finish(packets...) }

// Where the units are the same, so are the pictures, in any decoder.
func TestEveryOperatingPointHasTheUnitsOfThinning(t *testing.T) {
	eachLayeredStream(t, func(t *testing.T, s stream, _ int) {
		sent := s.send(t, forwardtest.Fixed(forward.Limit{}))
		for _, point := range s.points {
			limit := forwardtest.Fixed(point)
			naltest.SameAccessUnits(t, receive(forwardtest.NewNAL(t, vvc).Finish(limit, sent...)), receive(s.send(t, limit))...)
		}
	})
}

func decode(t *testing.T, units []naltest.AccessUnit) []string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "stream.266")
	if err := os.WriteFile(path, vvc.Join(slices.Concat(units...)...), 0o600); err != nil {
		t.Fatal(err)
	}
	return gst128.Sums(gst128.FFmpegPictures(t, path, "-f", "vvc"))
}

func TestFFmpegDecodesThroughSwitchesLossAndReordering(t *testing.T) {
	eachLayeredStream(t, func(t *testing.T, s stream, size int) {
		if size > maxDecoded {
			t.Skip("set GORTP_ALL_STREAMS to decode the larger streams too")
		}
		// FFmpeg decodes layer 0 alone.
		lowest := forward.Limit{}
		if slices.ContainsFunc(slices.Concat(s.units...), func(unit []byte) bool { return vvc.Layer.Get(nalu.HeaderOf(unit)) > 0 }) {
			lowest.HasOutputLayerSet = true
		}
		points := slices.DeleteFunc(s.points, func(l forward.Limit) bool {
			return l.HasOutputLayerSet != lowest.HasOutputLayerSet || l.OutputLayerSet > 0
		})
		right := decode(t, receive(s.send(t, forwardtest.Fixed(lowest))))
		if len(right) == 0 || len(points) == 0 {
			t.Skip("FFmpeg does not decode the whole stream")
		}

		sent := s.send(t, forwardtest.Fixed(forward.Limit{}))
		// Half of the time everything is wanted, so that there are many switches up.
		limits := forwardtest.Switching(uint64(len(sent)), append(points, slices.Repeat([]forward.Limit{lowest}, len(points))...))
		got := decode(t, receive(forwardtest.NewNAL(t, vvc).Finish(limits, sent...)))
		if want := decode(t, receive(s.send(t, limits))); !slices.Equal(got, want) {
			t.Errorf("forwarding gives %d pictures, which are not the %d of thinning", len(got), len(want))
		}

		link := forwardtest.NewNAL(t, vvc)
		link.Finish(limits, forwardtest.Network{Loss: 0.02, Delay: 0.05, Double: 0.02}.Carry(uint64(len(sent)), sent)...)
		repaired := decode(t, receive(link.Repair(t, sent)))
		for name, pictures := range map[string][]string{"switches": got, "switches, loss and reordering": repaired} {
			wrong := slices.DeleteFunc(slices.Clone(pictures), func(sum string) bool { return slices.Contains(right, sum) })
			if len(wrong) > 0 || len(pictures) == 0 {
				t.Errorf("with %s, %d of %d pictures are not the whole stream's", name, len(wrong), len(pictures))
			}
		}
		t.Logf("%d pictures whole, %d with switches, %d with loss too", len(right), len(got), len(repaired))
	})
}
