//go:build interop

package gstreamer126

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"

	"gortp/internal/bitstream/framer"
	"gortp/internal/bitstream/nalu"
	"gortp/test/kit/framertest"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
)

// thinners put a property on either side of the network.
func thinners(property string, value int) []string {
	return []string{fmt.Sprintf("rtpvvcpay %s=%d ! rtpvvcdepay", property, value), fmt.Sprintf("rtpvvcpay ! rtpvvcdepay %s=%d", property, value)}
}

// Dropping upper sublayers leaves the other pictures exactly as they were.
func TestThinnedSublayersDecode(t *testing.T) {
	d := system(t)
	for _, name := range []string{"vvc/randomaccess.266", "vvc/slices.266"} {
		path := testfiles.Sample(t, name)
		source := "filesrc location=" + d.add(t, path) + " ! vvcparse"
		all, places := d.decode(t, "%s", source), testfiles.OutputPlaces(t, path)
		accessUnits, _ := framertest.Split(framer.VVC, testfiles.Read(t, path))
		for highest := range 4 {
			want := slices.Clone(all)
			for i, units := range accessUnits {
				// The last unit of each is its picture's hash.
				if int(framer.VVC.TemporalID(nalu.HeaderOf(units[len(units)-1]))) > highest {
					want[places[i]] = ""
				}
			}
			want = slices.DeleteFunc(want, func(sum string) bool { return sum == "" })
			for _, route := range thinners("max-temporal-layer", highest) {
				expectSame(t, name+" through "+route, d.decode(t, "%s ! %s", source, route), want)
			}
		}
	}
}

// This decoder takes one layer, so the set to keep is the first: the lowest layer alone.
func TestThinnedLayersDecode(t *testing.T) {
	d := system(t)
	for _, s := range testfiles.VVCCorpus(t) {
		if s.Pictures == s.AccessUnits {
			continue
		}
		units, _ := nalu.AnnexB.Split(nil, testfiles.Read(t, s.Path))
		lowest := uint8(63)
		for _, unit := range units {
			if h := nalu.HeaderOf(unit); framer.VVC.Kind(h).IsSlice() {
				lowest = min(lowest, framer.VVC.Layer.Get(h))
			}
		}
		d.write(t, "lowest.266", nalu.AnnexB.Append(nil, slices.DeleteFunc(units, func(unit []byte) bool {
			h := nalu.HeaderOf(unit)
			return framer.VVC.Layer.Get(h) > lowest && framer.VVC.Kind(h) > nalu.VideoSet
		})...))
		t.Run(s.Name, func(t *testing.T) {
			if s.Name == "VPS_A_INTEL_4.bit" || s.Name == "VPS_C_ERICSSON_3.bit" {
				t.Skip("FFmpeg 7.1 decodes nothing of this stream, with or without gortp")
			}
			want := d.decode(t, "filesrc location=lowest.266 ! vvcparse")
			if len(want) != s.AccessUnits {
				t.Errorf("the lowest layer has %d pictures in %d access units", len(want), s.AccessUnits)
			}
			for _, route := range thinners("ols-id", 0) {
				expectSame(t, route, d.decode(t, "filesrc location=%s ! vvcparse ! %s", d.add(t, s.Path), route), want)
			}
		})
	}
}

// The switching is done in this process, which can set a property between two
// pictures. Whatever is let through must decode to what it is in the whole stream.
func TestSublayersSwitchedWhilePlayingDecode(t *testing.T) {
	d := system(t)
	for _, name := range []string{"vvc/randomaccess.266", "vvc/slices.266"} {
		d.write(t, "long.266", bytes.Repeat(testfiles.Read(t, testfiles.Sample(t, name)), 8))
		all := d.decode(t, "filesrc location=long.266 ! vvcparse")
		in := gsttest.New(t, "filesrc location=%s ! vvcparse framerate=25/1", d.path("long.266")).Run()
		for _, side := range []string{"pay", "depay"} {
			p := gsttest.New(t, "rtpvvcpay name=pay ! rtpvvcdepay name=depay").Start(in[0].Caps.String())
			random := rand.New(rand.NewPCG(1, 2))
			for i, b := range in {
				if i%11 == 0 {
					p.SetProperty(side, "max-temporal-layer", strconv.Itoa([]int{random.IntN(3), -1, random.IntN(5), -1}[i/11%4]))
				}
				p.Push(b)
			}
			var stream []byte
			want, upper := make([]string, len(all)), 0
			for _, b := range p.Finish() {
				place := (b.PTS - in[0].PTS) / (40 * time.Millisecond)
				stream, want[place] = append(stream, b.Data...), all[place]
				upper += int(place % 60 % 2) // odd pictures are in the top sublayer
			}
			want = slices.DeleteFunc(want, func(sum string) bool { return sum == "" })
			if upper == 0 || len(want) > len(all)*3/4 {
				t.Errorf("%s by %s: %d pictures were kept, %d of the top sublayer", name, side, len(want), upper)
			}
			d.write(t, "switched.266", stream)
			expectSame(t, name+" switched by "+side, d.decode(t, "filesrc location=switched.266 ! vvcparse"), want)
		}
	}
}
