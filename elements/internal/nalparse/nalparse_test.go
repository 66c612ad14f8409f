package nalparse_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"gortp/internal/bitstream/framer"
	"gortp/internal/gst"
	"gortp/test/kit/framertest"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
)

// modes are the ways that a file reaches a parser: pulled, and pushed.
var modes = []string{"", "blocksize=999 ! queue"}

func parserOf(path string) string {
	return map[bool]string{false: "vvcparse", true: "evcparse"}[strings.HasSuffix(path, ".evc")]
}

func samples(tb testing.TB) []string {
	return append(testfiles.Glob(tb, testfiles.Sample(tb, "vvc/*.266")), testfiles.Glob(tb, testfiles.Sample(tb, "evc/*.evc"))...)
}

func sample(tb testing.TB, name string) []byte { return testfiles.Read(tb, testfiles.Sample(tb, name)) }

func tempFile(tb testing.TB, name string, data []byte) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), name)
	if err := os.WriteFile(path, data, 0o600); err != nil {
		tb.Fatal(err)
	}
	return path
}

func open(tb testing.TB, path, mode, properties string) *gsttest.Pipeline {
	return gsttest.New(tb, "filesrc name=src location=%s %s ! %s name=parse %s", path, mode, parserOf(path), properties)
}

func joined(buffers []gsttest.Buffer) (data []byte) {
	for _, b := range buffers {
		data = append(data, b.Data...)
	}
	return data
}

func same(a, b []gsttest.Buffer) bool {
	return slices.EqualFunc(a, b, func(a, b gsttest.Buffer) bool { return a.Timing == b.Timing && bytes.Equal(a.Data, b.Data) })
}

func pieces(data []byte, size int) (buffers []gsttest.Buffer) {
	for piece := range slices.Chunk(data, size) {
		buffers = append(buffers, gsttest.Buffer{Data: piece, Timing: gst.Timing{PTS: gst.NoTime, DTS: gst.NoTime}})
	}
	return buffers
}

func TestSamples(t *testing.T) {
	keys := map[string][]int{"paramsets-once.266": {0, 25, 50}, "randomaccess.266": {0, 17}, "slices.266": {0, 17}, "lowdelay.evc": {0, 30}, "tiles.evc": {0, 24}}
	for _, path := range samples(t) {
		for _, mode := range modes {
			p := open(t, path, mode, "framerate=50/1")
			out, places := p.Run(), testfiles.OutputPlaces(t, path)
			if len(out) != len(places) || !bytes.Equal(joined(out), testfiles.Read(t, path)) || len(p.Warnings()) > 0 {
				t.Fatalf("%s: %d access units, want %d with the same bytes; warnings: %q", path, len(out), len(places), p.Warnings())
			}
			wantKeys, ok := keys[filepath.Base(path)]
			if !ok {
				wantKeys = []int{0, 32}
			}
			const step = 20 * time.Millisecond
			for i, b := range out {
				want := gst.Timing{PTS: out[0].PTS + time.Duration(places[i])*step, DTS: time.Duration(i) * step}
				if b.Timing != want || b.DTS > b.PTS || b.Duration != step {
					t.Fatalf("%s: buffer %d has %v for %v, want %v", path, i, b.Timing, b.Duration, want)
				}
				if b.Has(gst.DeltaUnit) == slices.Contains(wantKeys, i) || b.Has(gst.Discont) != (i == 0) || !b.Has(gst.Marker) {
					t.Fatalf("%s: buffer %d has flags %#x", path, i, b.Flags)
				}
			}
		}
	}
}

func TestCorpus(t *testing.T) {
	for _, s := range testfiles.VVCCorpus(t) {
		p := open(t, s.Path, "! typefind", "framerate=30/1")
		if out := p.Run(); len(out) != s.AccessUnits || !bytes.Equal(joined(out), testfiles.Read(t, s.Path)) || len(p.Warnings()) > 0 {
			t.Errorf("%s: %d access units, want %d with the same bytes; warnings: %q", s.Name, len(out), s.AccessUnits, p.Warnings())
		}
		p.Close()
	}
	for _, path := range testfiles.Glob(t, testfiles.Corpus(t, "evc/*.evc")) {
		want, _ := framertest.Split(framer.EVC, testfiles.Read(t, path))
		if !slices.EqualFunc(open(t, path, "! typefind", "").Run(), want, func(b gsttest.Buffer, units [][]byte) bool {
			return bytes.Equal(b.Data, framer.EVC.Framing.Append(nil, units...))
		}) {
			t.Errorf("%s did not come out with big-endian lengths", path)
		}
	}
}

func TestCaps(t *testing.T) {
	const common = "stream-format=byte-stream, alignment=au, parsed=true, height=240, chroma-format=4:2:0, bit-depth-luma=(uint)10, bit-depth-chroma=(uint)10"
	for name, text := range map[string]string{
		"vvc/randomaccess.266": "video/x-h266, width=416, framerate=30/1, profile=main-10, tier=main, level=(string)2",
		"vvc/slices.266":       "video/x-h266, width=416, framerate=25/1, framerate-assumed=true, profile=main-10, tier=main, level=(string)3.1",
		"evc/baseline.evc":     "video/x-evc, width=320, framerate=25/1, framerate-assumed=true, profile=baseline, level=(string)4",
	} {
		// A second parser must link, and change nothing.
		p := open(t, testfiles.Sample(t, name), "", "! "+parserOf(name))
		want, err := gst.ParseCaps(text + ", " + common)
		if got := p.Run()[0].Caps; err != nil || got.String() != want[0].String() {
			t.Errorf("%s: got\n%v, want\n%v", name, got, want)
		}
	}
}

func TestCapsChangeWithTheFrameThatNeedsThem(t *testing.T) {
	path := tempFile(t, "joined.evc", slices.Concat(sample(t, "evc/baseline.evc"), sample(t, "evc/main.evc")))
	out := open(t, path, "", "").Run()
	for i, b := range out {
		if want := []gst.Int{320, 416}[i/60]; len(out) != 120 || b.Caps.Fields["width"] != want {
			t.Fatalf("buffer %d of %d has %v", i, len(out), b.Caps)
		}
	}
}

func TestUpstreamCaps(t *testing.T) {
	p := gsttest.New(t, "vvcparse name=parse").Start("video/x-h266, framerate=10/1, pixel-aspect-ratio=4/3, width=1")
	check := func(rate int32, aspect gst.Value) {
		t.Helper()
		out := p.Push(pieces(sample(t, "vvc/lowdelay.266"), 500)...).Take()
		b := out[len(out)-1]
		fields := b.Caps.Fields
		if fields["framerate"] != (gst.Fraction{Num: rate, Den: 1}) || b.Duration != time.Second/time.Duration(rate) ||
			fields["pixel-aspect-ratio"] != aspect || fields["width"] != gst.Int(416) {
			t.Errorf("got %v with a duration of %v", b.Caps, b.Duration)
		}
	}
	check(10, gst.Fraction{Num: 4, Den: 3})
	p.SetCaps("video/x-h266, framerate=20/1")
	check(20, nil)
	p.SetProperty("parse", "framerate", "50/1")
	check(50, nil)
}

// aligned gives an access unit as one buffer that is flagged wrongly, or as one for each unit.
func aligned(codec *framer.Codec, b gsttest.Buffer, alignment string) (buffers []gsttest.Buffer) {
	if alignment == "au" {
		return []gsttest.Buffer{{Data: b.Data, Timing: b.Timing, Duration: b.Duration, Flags: gst.DeltaUnit}}
	}
	units, _ := codec.Framing.Split(nil, b.Data)
	for _, unit := range units {
		buffers = append(buffers, gsttest.Buffer{Data: codec.Framing.Append(nil, unit), Timing: b.Timing})
	}
	buffers[len(buffers)-1].Flags = gst.Marker
	return buffers
}

func TestTimedInputPassesAtOnce(t *testing.T) {
	for _, path := range samples(t) {
		in := open(t, path, "", "").Run()
		codec := map[string]*framer.Codec{"vvcparse": framer.VVC, "evcparse": framer.EVC}[parserOf(path)]
		for _, alignment := range []string{"au", "nal"} {
			p := gsttest.New(t, "%s", parserOf(path)).Start(fmt.Sprintf("%s, stream-format=byte-stream, alignment=%s", in[0].Caps.Name, alignment))
			for i, b := range in {
				b.Timing, b.Duration = gst.Timing{PTS: time.Hour + 3*b.PTS, DTS: time.Minute + 2*b.DTS}, 7
				out := p.Push(aligned(codec, b, alignment)...).Take()
				if len(out) != 1 || out[0].Timing != b.Timing || out[0].Has(gst.DeltaUnit) != b.Has(gst.DeltaUnit) ||
					alignment == "au" && (out[0].Duration != 7 || !bytes.Equal(out[0].Data, b.Data)) {
					t.Fatalf("%s by %s: access unit %d gave %d buffers, or was changed", path, alignment, i, len(out))
				}
			}
			if latency, _ := p.Out.PeerLatency(); (latency == 0) != (alignment == "au") && p.Caps().Fields["framerate"] != (gst.Fraction{Den: 1}) {
				t.Errorf("%s by %s: a latency of %v", path, alignment, latency)
			}
			if len(p.Finish()) > 0 || len(p.Warnings()) > 0 {
				t.Errorf("%s by %s: more came at the end; warnings: %q", path, alignment, p.Warnings())
			}
		}
	}
}

func TestFlushAndRestart(t *testing.T) {
	for _, path := range samples(t) {
		want, in := open(t, path, "", "").Run(), pieces(testfiles.Read(t, path), 700)
		p := gsttest.New(t, "%s", parserOf(path)).Start("")
		for name, interrupt := range map[string]func(){
			"flush":   p.Flush,
			"restart": func() { p.SetState(gst.Ready); p.Flush(); p.Start("") },
		} {
			p.Push(in[:len(in)/2]...)
			interrupt()
			p.Take()
			if got := p.Push(in...).Finish(); !same(got, want) || !got[0].Has(gst.Discont) {
				t.Errorf("%s: after a %s, %d buffers came, want the same %d", path, name, len(got), len(want))
			}
			p.Flush()
		}
	}
}

func TestNewSegmentAndNewStreamDeliverWhatWasHeld(t *testing.T) {
	stream := sample(t, "vvc/randomaccess.266")
	p := gsttest.New(t, "vvcparse").Start("").Push(pieces(stream, 700)...)
	p.In.PushEvent(gst.NewSegment(time.Hour, 2*time.Second))
	p.Push(pieces(stream, 700)...).In.PushEvent(gst.NewStreamStart("another"))
	p.In.PushEvent(gsttest.NewByteSegment())
	out := p.Push(pieces(stream, 700)...).Finish()
	if !bytes.Equal(joined(out), bytes.Repeat(stream, 3)) || out[60].DTS != time.Hour || !same(out[:60], out[120:]) {
		t.Errorf("%d buffers came", len(out))
	}
}

func TestSeek(t *testing.T) {
	for _, name := range []string{"vvc/randomaccess.266", "vvc/paramsets-once.266", "evc/main.evc"} {
		for _, mode := range modes {
			path := tempFile(t, filepath.Base(name), bytes.Repeat(sample(t, name), 10))
			p := open(t, path, mode, "")
			all := p.Run()
			for _, target := range []time.Duration{11500 * time.Millisecond, 0, 17 * time.Second, 3100 * time.Millisecond, time.Hour} {
				if !p.Element("parse").Seek(target) {
					t.Fatalf("%s: the seek to %v was refused", name, target)
				}
				out, first := p.Run(), 0
				for i, b := range all {
					if !b.Has(gst.DeltaUnit) && b.PTS-startOf(all) <= target {
						first = i
					}
				}
				if len(out) == 0 || out[0].Timing != all[first].Timing || !same(out[1:], all[first+1:]) || !out[0].Has(gst.Header) {
					t.Fatalf("%s %s to %v: %d buffers, want the last %d of a plain read", name, mode, target, len(out), len(all)-first)
				}
			}
		}
	}
}

// The range ends among pictures that follow a later key frame in the file.
func TestSeekWithAStop(t *testing.T) {
	const start, stop = 5 * time.Second, 7 * time.Second
	const first = 4 * time.Second / 30 // the PTS at which the stream time is zero
	inRange := func(buffers []gsttest.Buffer) []gsttest.Buffer {
		return slices.DeleteFunc(slices.Clone(buffers), func(b gsttest.Buffer) bool { return b.PTS < first+start || b.PTS >= first+stop })
	}
	for _, mode := range modes {
		p := open(t, tempFile(t, "long.266", bytes.Repeat(sample(t, "vvc/randomaccess.266"), 10)), mode, "")
		want := inRange(p.Run())
		p.Element("parse").SeekRange(start, stop)
		if out := p.Run(); len(want) != 60 || !same(inRange(out), want) || out[len(out)-1].DTS >= first+stop || len(p.Warnings()) > 0 {
			t.Errorf("%q: %d buffers came, %d of them in the range; warnings: %q", mode, len(out), len(inRange(out)), p.Warnings())
		}
	}
}

// The base class reads 64 KiB at a time, and gives no other sign of the end than a short read.
func TestFileEndsOnABlockBoundary(t *testing.T) {
	stream := sample(t, "vvc/slices.266")
	for _, size := range []int{2<<16 - 2, 2<<16 - 1, 2 << 16, 2<<16 + 1} {
		padded := append(bytes.Clone(stream), make([]byte, size-len(stream))...)
		if out := open(t, tempFile(t, "padded.266", padded), "", "").Run(); !bytes.Equal(joined(out), padded) {
			t.Errorf("of %d bytes, %d came out", size, len(joined(out)))
		}
	}
}

func TestWrongFiles(t *testing.T) {
	for want, data := range map[string][]byte{
		"is empty":    nil,
		"it is text":  bytes.Repeat([]byte("Not a video.\n"), 9000),
		"it is H.265": []byte("\x00\x00\x00\x01\x40\x01\x0c\x01\xff\xff"),
		"an MP4 file": []byte("\x00\x00\x00\x10ftypisom\x00\x00\x02\x00"),
		"no picture":  {0x80, 1},
	} {
		for _, name := range []string{"wrong.266", "wrong.evc"} {
			for _, mode := range modes {
				if err := open(t, tempFile(t, name, data), mode, "").Try(); err == nil || !strings.Contains(err.Error(), want) {
					t.Errorf("%s %s: got %v, want %q", name, mode, err, want)
				}
			}
		}
	}
	if out := gsttest.New(t, "vvcparse").Start("").Finish(); len(out) > 0 {
		t.Error("a live stream with no data gave a buffer")
	}
}

func TestCutOffFile(t *testing.T) {
	for _, name := range []string{"vvc/slices.266", "evc/main.evc"} {
		for _, mode := range modes {
			all := open(t, testfiles.Sample(t, name), mode, "").Run()
			p := open(t, tempFile(t, filepath.Base(name), append(joined(all[:40]), all[40].Data[:40]...)), mode, "")
			if out := p.Run(); len(out) < 40 || !bytes.Equal(joined(out[:40]), joined(all[:40])) || !strings.Contains(strings.Join(p.Warnings(), ""), "cut off") {
				t.Errorf("%s: %d buffers came; warnings: %q", name, len(out), p.Warnings())
			}
		}
	}
}

func TestParsebinFindsTheParser(t *testing.T) {
	for name, want := range map[string]string{"vvc/slices.266": "video/x-h266", "evc/tiles.evc": "video/x-evc"} {
		// The name of the file must not be what gives it away.
		path, out := tempFile(t, "unnamed", sample(t, name)), filepath.Join(t.TempDir(), "out")
		printed := gsttest.Launch(t, "-v filesrc location=%s ! queue ! parsebin ! filesink location=%s", path, out)
		if !strings.Contains(printed, want+", alignment=(string)au") || !bytes.Equal(testfiles.Read(t, out), sample(t, name)) {
			t.Errorf("%s:\n%s", name, printed)
		}
	}
}
