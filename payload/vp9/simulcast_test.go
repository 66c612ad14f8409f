package vp9_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/pion/rtp"

	bitstream "gortp/internal/bitstream/vp9"
	"gortp/payload/vp9"
	"gortp/test/kit/testfiles"
	"gortp/test/kit/vp9test"
)

// simulcast is a stream in mode S2T3 or S3T3, with key pictures 0 and 32. Each layer is a stream of its own.
type simulcast struct {
	layers  [][][]byte
	decoded [][]vp9test.Picture
}

func newSimulcast(t *testing.T, layers int) (s simulcast) {
	t.Helper()
	small := framesWhere(t, "l3t3", func(l vp9test.Layer) bool { return l.Spatial == 0 })
	s.layers = append(slices.Repeat([][][]byte{small}, layers-1), vp9test.Sample(t, "l1t3"))
	for _, frames := range s.layers {
		s.decoded = append(s.decoded, vp9test.Decode(t, frames))
	}
	return s
}

// A frameFilter picks frames by picture and spatial layer.
type frameFilter func(picture, layer int) bool

func noFrame(int, int) bool { return false }

// send writes packets as Chromium does, two for each frame. A lost frame lacks its second.
func (s simulcast) send(stopped, lost frameFilter, announce bool) (packets []rtp.Packet) {
	var header rtp.Header
	announced := 0
	for picture := range s.layers[0] {
		count := len(s.layers)
		for stopped(picture, count-1) {
			count--
		}
		for layer, frames := range s.layers[:count] {
			data := frames[picture]
			d := vp9.Descriptor{
				Flags: vp9.FlagI | vp9.FlagL | vp9.FlagF | vp9.FlagZ, PictureID: vp9.PictureID{Value: uint16(picture)},
				Spatial: uint8(layer), Temporal: []uint8{0, 2, 1, 2}[picture%4], SwitchingUp: true,
			}
			if !bitstream.IsKey(data) {
				d.Flags |= vp9.FlagP
				d.Diffs[0] = 4 >> d.Temporal
			}
			first, second := d.Append(nil), d.Append(nil)
			first[0] |= byte(vp9.FlagB)
			second[0] |= byte(vp9.FlagE)
			if bitstream.IsKey(data) || announce && count != announced {
				first[0] |= byte(vp9.FlagV)
				first, announced = (&vp9.Structure{SpatialLayers: count}).Append(first), count
			}
			header.Timestamp, header.Marker = uint32(picture*ticksPerPicture), false
			packets = append(packets, rtp.Packet{Header: header, Payload: append(first, data[:len(data)/2]...)})
			header.SequenceNumber++
			header.Marker = layer == count-1
			if !lost(picture, layer) {
				packets = append(packets, rtp.Packet{Header: header, Payload: append(second, data[len(data)/2:]...)})
			}
			header.SequenceNumber++
		}
	}
	return packets
}

// judge has libvpx decode what was received, and describes it as runs such as "top 0-31".
func (s simulcast) judge(t *testing.T, r *receiver) string {
	t.Helper()
	var runs []string
	var last string
	var from, next int
	for i, decoded := range vp9test.Decode(t, r.finish()) {
		f := r.frames[i]
		picture, name := int(f.Timestamp/ticksPerPicture), "wrong"
		for layer := range s.layers {
			if f.Layers.Spatial == 1<<layer && decoded == s.decoded[layer][picture] && f.Format.Width == decoded.Width && !f.Corrupted {
				name = []string{"top", "second", "third"}[len(s.layers)-1-layer]
			}
		}
		if name != last || picture != next {
			runs, last, from = append(runs, ""), name, picture
		}
		runs[len(runs)-1], next = fmt.Sprintf("%s %d-%d", name, from, picture), picture+1
	}
	return strings.Join(runs, ", ")
}

func TestSimulcastGivesTheHighestLayerThatDecodes(t *testing.T) {
	for _, layers := range []int{2, 3} {
		s, top := newSimulcast(t, layers), layers-1
		topIn := func(from, to int) frameFilter {
			return func(picture, layer int) bool { return layer == top && picture >= from && picture <= to }
		}
		lowest := func(picture, layer int) bool { return layer == 0 && picture%8 == 0 }
		for _, test := range []struct {
			name          string
			stopped, lost frameFilter
			announce      bool
			want          string
			requests      int
		}{
			{"every layer comes", noFrame, noFrame, true, "top 0-59", 0},
			{"the top layer starts", topIn(0, 31), noFrame, true, "second 0-31, top 32-59", 0},
			{"it stops", topIn(10, 59), noFrame, true, "top 0-9, second 32-59", 22},
			{"it stops with no new structure", topIn(10, 59), noFrame, false, "top 0-9, second 32-59", 14},
			{"the encoder leaves it out of a picture", topIn(9, 9), noFrame, false, "top 0-8, top 10-59", 0},
			{"the lowest layer has losses", noFrame, lowest, true, "top 0-59", 0},
			{"the top layer loses a frame that no other needs", noFrame, topIn(9, 9), true, "top 0-8, top 10-59", 0},
			{"it loses its first key frame", noFrame, topIn(0, 0), true, "second 0-31, top 32-59", 31},
			{"it loses a later one", noFrame, topIn(32, 32), true, "top 0-31, second 32-59", 27},
		} {
			var r receiver
			r.push(s.send(test.stopped, test.lost, test.announce)...)
			if got := s.judge(t, &r); got != test.want || r.requests != test.requests {
				t.Errorf("S%dT3, %s: %s with %d requests, want %s with %d", layers, test.name, got, r.requests, test.want, test.requests)
			}
		}
	}
}

func TestSimulcastLayersNeedNotShareKeyPictures(t *testing.T) {
	for early, name := range []string{"the lowest layer", "the top layer"} {
		s := newSimulcast(t, 2)
		// That layer starts again at picture 16.
		s.layers[early] = slices.Concat(s.layers[early][:16], s.layers[early][:16], s.layers[early][32:])
		s.decoded[early] = vp9test.Decode(t, s.layers[early])
		for _, wait := range []bool{false, true} {
			r := receiver{Depacketizer: vp9.Depacketizer{WaitForKeyframe: wait}}
			if got := s.judge(t, r.push(s.send(noFrame, noFrame, true)...)); got != "top 0-59" || r.requests > 0 {
				t.Errorf("a key frame in %s alone: %s with %d requests", name, got, r.requests)
			}
		}
	}
}

func TestSimulcastChangesLayerForALimitAtAKeyFrame(t *testing.T) {
	s := newSimulcast(t, 2)
	packets := s.send(noFrame, noFrame, true)
	for from, want := range []string{"top 0-29, second 32-59", "second 0-31, top 32-59"} {
		r := receiver{Depacketizer: vp9.Depacketizer{Limit: vp9.Limit{SpatialLayers: from}}}
		r.push(packets[:30*4]...).Limit.SpatialLayers = 1 - from
		if got := s.judge(t, r.push(packets[30*4:]...)); got != want || r.requests != 2 {
			t.Errorf("%s with %d requests, want %s with 2", got, r.requests, want)
		}
	}
}

func TestChromiumsS2T1GivesItsTopLayer(t *testing.T) {
	const vp9PayloadType = 98
	var r receiver
	for _, p := range testfiles.Pcap(t, testfiles.Corpus(t, "rtp/chromium_s2t1.pcap")) {
		if p.PayloadType == vp9PayloadType {
			r.push(*p)
		}
	}
	sums := map[string]bool{}
	for _, picture := range vp9test.Decode(t, r.finish()) {
		if picture.Width == 640 {
			sums[picture.MD5] = true
		}
	}
	if len(sums) != 62 || len(r.frames) != 62 || r.requests > 0 {
		t.Errorf("%d different pictures of the full size in %d, with %d requests", len(sums), len(r.frames), r.requests)
	}
}
