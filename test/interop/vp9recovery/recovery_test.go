//go:build interop

// Package vp9recovery_test joins and damages VP9 streams, and lets libvpx judge what
// gortpvp9depay passes on with wait-for-keyframe.
package vp9recovery_test

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtp"

	bitstream "gortp/internal/bitstream/vp9"
	"gortp/internal/gst"
	"gortp/payload"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
	"gortp/test/kit/vp9test"
)

const (
	rtpCaps         = "application/x-rtp,media=video,clock-rate=90000,encoding-name=VP9,payload=96"
	pictureDuration = 40 * time.Millisecond
	ticksPerPicture = payload.ClockRate / 25
	// maxPictures bounds the time that a long stream takes.
	maxPictures = 200
	seeds       = 3
)

var modes = map[string]string{"l1t3.ivf": "L1T3", "l3t3.ivf": "L3T3", "l3t3-key.ivf": "L3T3_KEY"}

// stream is a file, and what it decodes to when nothing is lost.
type stream struct {
	superframes [][]byte
	keys        []int
	// clean has the pictures by highest spatial layer. The last are those of the whole stream.
	clean [][]vp9test.Picture
}

type counts struct{ streams, joins, losses, pictures, lowerLayer, resumptions int }

// A fault takes packets away. It is given those of a key picture that is not the last.
type fault func(random *rand.Rand, kept []bool, key span)

type span struct{ from, to int }

var joins = map[string]fault{
	"join anywhere": func(r *rand.Rand, kept []bool, key span) { clear(kept[:1+r.IntN(key.to+len(kept)/8)%(len(kept)-1)]) },
	"join in a key": func(r *rand.Rand, kept []bool, key span) { clear(kept[:key.from+1+r.IntN(key.to-key.from)]) },
}

var losses = map[string]fault{
	"lose a part of a key": func(r *rand.Rand, kept []bool, key span) {
		from := key.from + r.IntN(key.to-key.from)
		clear(kept[from : from+1+r.IntN(key.to-from)])
	},
	"lose anywhere": func(r *rand.Rand, kept []bool, _ span) {
		for range 4 {
			from := r.IntN(len(kept) - 3)
			clear(kept[from : from+1+r.IntN(3)])
		}
	},
}

func TestEveryPictureIsRightAfterAJoinOrALoss(t *testing.T) {
	var total counts
	vp9test.EachFile(t, func(t *testing.T, path string) {
		s := read(t, path)
		if len(s.keys) < 2 {
			t.Skip("no second key frame")
		}
		total.streams++
		ours := "gortpvp9pay"
		if mode, layered := modes[filepath.Base(path)]; layered {
			ours += " scalability-mode=" + mode
		}
		s.decodeClean(t, ours)
		for _, sender := range []string{"", " flexible-mode=true", " picture-id-mode=none", " split-hidden-frames=true"} {
			sender = ours + sender
			packets := s.send(t, sender)
			total.joins += s.try(t, sender, packets, joins, &total)
			total.losses += s.try(t, sender, packets, losses, &total)
		}
	})
	t.Logf("%+v", total)
}

func read(t *testing.T, path string) *stream {
	t.Helper()
	s := &stream{superframes: testfiles.IVF(t, path)}
	s.superframes = s.superframes[:min(len(s.superframes), maxPictures)]
	for i, data := range s.superframes {
		if bitstream.IsKey(data) {
			s.keys = append(s.keys, i)
		}
	}
	return s
}

func (s *stream) decodeClean(t *testing.T, sender string) {
	t.Helper()
	if strings.Contains(sender, "L3") {
		for layer := range 2 {
			var lower [][]byte
			for _, data := range s.superframes {
				frames := vp9test.Frames(t, data)[:layer+1]
				var sizes []int
				for _, frame := range frames {
					sizes = append(sizes, len(frame))
				}
				lower = append(lower, bitstream.AppendIndex(slices.Concat(frames...), sizes))
			}
			s.clean = append(s.clean, vp9test.Decode(t, lower))
		}
	}
	s.clean = append(s.clean, vp9test.Decode(t, s.superframes))
	if got := len(s.clean[len(s.clean)-1]); got != len(s.superframes) {
		t.Fatalf("%d superframes give %d pictures", len(s.superframes), got)
	}
}

func (s *stream) send(t *testing.T, sender string) []*rtp.Packet {
	t.Helper()
	p := gsttest.New(t, "%s mtu=400 timestamp-offset=0", sender).Start("video/x-vp9")
	defer p.Close()
	for i, data := range s.superframes {
		p.Push(gsttest.Buffer{Data: data, Timing: gst.Timing{PTS: time.Duration(i) * pictureDuration, DTS: gst.NoTime}})
	}
	return gsttest.Packets(t, p.Finish())
}

func pictureOf(p *rtp.Packet) int { return int(p.Timestamp / ticksPerPicture) }

// try applies each fault with each seed, and gives the number of trials.
func (s *stream) try(t *testing.T, sender string, packets []*rtp.Packet, faults map[string]fault, total *counts) int {
	t.Helper()
	for name, apply := range faults {
		for seed := range uint64(seeds) {
			random := rand.New(rand.NewPCG(seed, uint64(len(packets))))
			key := s.keys[random.IntN(len(s.keys)-1)]
			kept := slices.Repeat([]bool{true}, len(packets))
			apply(random, kept, span{
				from: slices.IndexFunc(packets, func(p *rtp.Packet) bool { return pictureOf(p) == key }),
				to:   slices.IndexFunc(packets, func(p *rtp.Packet) bool { return pictureOf(p) > key }),
			})
			if err := s.check(t, packets, kept, total); err != nil {
				t.Errorf("%s, %s, seed %d: %v", sender, name, seed, err)
			}
		}
	}
	return len(faults) * seeds
}

func (s *stream) check(t *testing.T, packets []*rtp.Packet, kept []bool, total *counts) error {
	t.Helper()
	var arrived []*rtp.Packet
	torn := map[int]bool{}
	for i, p := range packets {
		if kept[i] {
			arrived = append(arrived, p)
		} else {
			torn[pictureOf(p)] = true
		}
	}
	shown := receive(t, arrived)

	var due, entered bool // a whole key picture has come: with no loss since, and at all
	for i := range s.superframes {
		if key := slices.Contains(s.keys, i); key {
			total.resumptions += count(i > 0 && !due && !torn[i])
			due = true
			entered = !torn[i]
		}
		due = due && !torn[i]
		picture, came := shown[i]
		layer := slices.IndexFunc(s.clean, func(clean []vp9test.Picture) bool { return clean[i] == picture })
		switch {
		case due && layer != len(s.clean)-1:
			return fmt.Errorf("picture %d follows a whole key picture, and is %+v", i, picture)
		case !came:
			continue
		case layer < 0:
			return fmt.Errorf("picture %d decodes wrong", i)
		case !entered:
			return fmt.Errorf("picture %d came out without a whole key picture", i)
		}
		total.pictures++
		total.lowerLayer += count(layer < len(s.clean)-1)
	}
	return nil
}

func count(yes bool) int {
	if yes {
		return 1
	}
	return 0
}

// receive gives the decoded pictures by their number.
func receive(t *testing.T, packets []*rtp.Packet) map[int]vp9test.Picture {
	t.Helper()
	p := gsttest.New(t, "gortpvp9depay wait-for-keyframe=true").Start(rtpCaps)
	defer p.Close()
	var superframes [][]byte
	var numbers []int
	for _, b := range p.Push(gsttest.Buffers(t, packets...)...).Finish() {
		superframes = append(superframes, b.Data)
		if !b.Has(gst.DecodeOnly) {
			numbers = append(numbers, pictureOf(packets[0])+int(b.PTS.Round(pictureDuration)/pictureDuration))
		}
	}
	shown := map[int]vp9test.Picture{}
	if len(superframes) == 0 {
		return shown
	}
	pictures := vp9test.Decode(t, superframes)
	if len(pictures) != len(numbers) {
		t.Fatalf("%d buffers give %d pictures", len(numbers), len(pictures))
	}
	for i, number := range numbers {
		shown[number] = pictures[i]
	}
	return shown
}
