//go:build interop

// Package nalrecovery_test joins and damages VVC and EVC streams, and judges what the
// depayloaders pass on with wait-for-keyframe. FFmpeg decodes the VVC. No EVC
// decoder is packaged, so those access units are compared with the sender's.
package nalrecovery_test

import (
	"bytes"
	"crypto/md5"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/pion/rtp"

	"gortp/internal/bitstream/nalu"
	"gortp/test/kit/gst128"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/naltest"
	"gortp/test/kit/testfiles"
)

var seeds = flag.Uint64("seeds", 1, "how often each kind of fault is tried on each stream")

// tail is how many access units are kept after the last key one that is used. It bounds the decoding.
const tail = 20

type counts struct{ streams, undecoded, joins, losses, resumptions, pictures, recovering int }

type tally struct {
	sync.Mutex
	counts
}

func (t *tally) add(change func(*counts)) {
	t.Lock()
	defer t.Unlock()
	change(&t.counts)
}

func TestEveryPictureIsRightAfterAJoinOrALoss(t *testing.T) {
	for f, patterns := range map[*naltest.Format][2]string{naltest.VVC: {"vvc/*.266", "vvc/*.bit"}, naltest.EVC: {"evc/*.evc", "evc/*.evc"}} {
		var total tally
		each := func(t *testing.T, pattern string) {
			for _, path := range testfiles.Glob(t, pattern) {
				if s := read(t, f, path); len(s.keys) > 1 {
					t.Run(filepath.Base(path), func(t *testing.T) {
						t.Parallel()
						s.tryAll(t, &total)
					})
				}
			}
		}
		t.Run(f.Short+" samples", func(t *testing.T) { each(t, testfiles.Sample(t, patterns[0])) })
		t.Run(f.Short+" corpus", func(t *testing.T) { each(t, testfiles.Corpus(t, patterns[1])) })
		t.Logf("%s: %+v", f.Short, total.counts)
	}
}

type stream struct {
	*naltest.Format
	units []naltest.AccessUnit
	keys  []int

	packets []*rtp.Packet
	spans   []span
	// clean has the pictures of the whole stream, and decoded those of each output so far.
	clean   []string
	decoded map[[md5.Size]byte][]string
}

func read(t *testing.T, f *naltest.Format, path string) *stream {
	t.Helper()
	s := &stream{Format: f, units: f.Read(t, path), decoded: map[[md5.Size]byte][]string{}}
	for i := range s.units {
		if s.kinds(i).IsKey() && len(s.keys) < 3 {
			s.keys = append(s.keys, i)
		}
	}
	if len(s.keys) > 1 {
		s.units = s.units[:min(len(s.units), s.keys[len(s.keys)-1]+tail)]
	}
	return s
}

func (s *stream) kinds(i int) (kinds nalu.KindSet) {
	for _, kind := range s.KindsOf(s.units[i]) {
		kinds |= 1 << kind
	}
	return kinds
}

func (s *stream) tryAll(t *testing.T, total *tally) {
	t.Helper()
	p := gsttest.New(t, "rtp%spay config-interval=-1 mtu=500 timestamp-offset=0", s.Short).Start(s.Caps)
	s.packets = gsttest.Packets(t, p.Push(gsttest.Frames(s.Format, s.units...)...).Finish())
	s.spans = make([]span, len(s.units))
	for i, packet := range slices.Backward(s.packets) {
		at := &s.spans[packet.Timestamp/naltest.Ticks]
		*at = span{i, max(at.to, i+1)}
	}
	s.clean = s.decode(t, s.Join(slices.Concat(s.units...)...))
	total.add(func(c *counts) {
		c.streams++
		c.undecoded += 1 - min(len(s.clean), 1)
	})

	for index, fault := range faults {
		for seed := range *seeds {
			random := rand.New(rand.NewPCG(seed, uint64(index+len(s.packets))))
			kept := slices.Repeat([]bool{true}, len(s.packets))
			fault.apply(random, kept, s.spans[s.keys[random.IntN(len(s.keys)-1)]])
			t.Run(fmt.Sprint(fault.name, " ", seed), func(t *testing.T) { s.try(t, kept, total) })
			total.add(func(c *counts) {
				if fault.join {
					c.joins++
				} else {
					c.losses++
				}
			})
		}
	}
}

func (s *stream) try(t *testing.T, kept []bool, total *tally) {
	t.Helper()
	out, passed := s.receive(t, kept)
	due, resumptions := s.due(kept)
	for _, i := range due {
		if !slices.Contains(passed, i) {
			t.Fatalf("access unit %d was held back; %v came out", i, passed)
		}
	}
	total.add(func(c *counts) { c.resumptions += resumptions })
	if len(s.clean) > 0 {
		s.judgePictures(t, out, passed, total)
		return
	}
	for n, i := range passed {
		follows := n > 0 && passed[n-1] == i-1 || s.kinds(max(i-1, 0)).Has(nalu.SkippedSlice)
		if !follows && !s.kinds(i).IsKey() {
			t.Fatalf("access unit %d came out without the one before it", i)
		}
	}
}

// receive gives the access units that come out, and the place of each in the stream.
func (s *stream) receive(t *testing.T, kept []bool) (out []naltest.AccessUnit, passed []int) {
	t.Helper()
	slicesOf := func(units naltest.AccessUnit) [][]byte {
		return slices.DeleteFunc(slices.Clone(units), func(unit []byte) bool { return !s.KindOf(unit).IsSlice() })
	}
	// Some streams repeat their pictures, so only the last two that have arrived are candidates.
	var candidates []int
	collect := func(buffers []gsttest.Buffer) {
		for _, units := range gsttest.AccessUnits(t, s.Format, buffers) {
			n := slices.IndexFunc(candidates, func(i int) bool { return slices.EqualFunc(slicesOf(s.units[i]), slicesOf(units), bytes.Equal) })
			if n < 0 {
				t.Fatalf("after access units %v came a torn one, of kinds %v", passed, s.KindsOf(units))
			}
			out = append(out, units)
			passed = append(passed, candidates[n])
			candidates = candidates[n+1:]
		}
	}

	p := gsttest.New(t, "rtp%sdepay wait-for-keyframe=true", s.Short).Start(s.RTPCaps)
	in := gsttest.Buffers(t, s.packets...)
	for i, at := range s.spans {
		if !slices.Contains(kept[at.from:at.to], true) {
			continue
		}
		if !slices.Contains(kept[at.from:at.to], false) || s.kinds(i).IsKey() {
			candidates = append(candidates[max(len(candidates)-1, 0):], i)
		}
		for n := at.from; n < at.to; n++ {
			if kept[n] {
				p.Push(in[n])
			}
		}
		collect(p.Take())
	}
	collect(p.Finish())
	return out, passed
}

// due lists the access units that must come out: those from each key one that
// has all its packets to the next harm, but for the RASL pictures of that key.
func (s *stream) due(kept []bool) (due []int, resumptions int) {
	keysSinceHarm := 0
	for i, at := range s.spans {
		switch kinds := s.kinds(i); {
		case slices.Contains(kept[at.from:at.to], false):
			keysSinceHarm = 0
		case kinds.IsKey():
			keysSinceHarm++
			due = append(due, i)
			if keysSinceHarm == 1 && i > 0 {
				resumptions++
			}
		case keysSinceHarm > 1 || keysSinceHarm == 1 && !kinds.Has(nalu.SkippedSlice):
			due = append(due, i)
		}
	}
	return due, resumptions
}

func (s *stream) judgePictures(t *testing.T, out []naltest.AccessUnit, passed []int, total *tally) {
	t.Helper()
	pictures := s.decode(t, s.Join(slices.Concat(out...)...))
	right := s.countRight(pictures)

	// A decoder that begins at a GDR picture shows by itself how long the refresh takes.
	recovering := 0
	for n, i := range passed {
		if s.kinds(i).Has(nalu.RefreshSlice) && (n == 0 || passed[n-1] != i-1) {
			recovering += len(out) - n - s.countRight(s.decode(t, s.Join(slices.Concat(out[n:]...)...)))
		}
	}
	if wrong := len(pictures) - right; wrong > recovering {
		t.Errorf("%d of the %d pictures of access units %v are wrong", wrong, len(pictures), passed)
	}
	if hidden := max(len(s.units)-len(s.clean), 0); right < len(out)-recovering-hidden {
		t.Errorf("access units %v give only %d right pictures", passed, right)
	}
	total.add(func(c *counts) {
		c.pictures += right
		c.recovering += len(pictures) - right
	})
}

func (s *stream) countRight(pictures []string) (right int) {
	for _, picture := range pictures {
		if slices.Contains(s.clean, picture) {
			right++
		}
	}
	return right
}

func (s *stream) decode(t *testing.T, data []byte) []string {
	t.Helper()
	key := md5.Sum(data)
	if _, known := s.decoded[key]; !known && s.Format == naltest.VVC && len(data) > 0 {
		path := filepath.Join(t.TempDir(), "stream.266")
		if err := os.WriteFile(path, data, 0o600); err != nil {
			t.Fatal(err)
		}
		s.decoded[key] = gst128.Sums(gst128.FFmpegPictures(t, path, "-f", "vvc"))
	}
	return s.decoded[key]
}
