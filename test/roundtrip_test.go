package test

import (
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gortp/test/kit/gsttest"
	"gortp/test/kit/naltest"
	"gortp/test/kit/testfiles"
)

// roundTrip sends files through the built plugin at two MTUs, with and without
// aggregation, and interleaved.
func roundTrip(t *testing.T, f *naltest.Format, paths []string) {
	settings := []string{"mtu=200", "mtu=1200", "mtu=200 aggregate-mode=max", "mtu=1200 aggregate-mode=zero-latency", "max-don-diff=7 aggregate-mode=max"}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			want := slices.Concat(f.Read(t, path)...)
			if f == naltest.VVC { // without relying on the parser's own splitting
				want = f.Split(t, testfiles.Read(t, path))
			}
			dir, pipelines := t.TempDir(), ""
			for i, properties := range settings {
				pipelines += " filesrc location=" + path + " ! " + f.Short + "parse framerate=30/1 ! rtp" + f.Short + "pay " + properties +
					" ! rtp" + f.Short + "depay ! filesink location=" + filepath.Join(dir, strconv.Itoa(i))
			}
			if out := gsttest.Launch(t, "%s", pipelines); strings.Contains(out, "WARNING") {
				t.Error(out)
			}
			for i := range settings {
				naltest.SameUnits(t, f.Split(t, testfiles.Read(t, filepath.Join(dir, strconv.Itoa(i)))), want)
			}
		})
	}
}

func TestSamplesRoundTrip(t *testing.T) {
	roundTrip(t, naltest.VVC, testfiles.Glob(t, testfiles.Sample(t, "vvc/*.266")))
	roundTrip(t, naltest.EVC, testfiles.Glob(t, testfiles.Sample(t, "evc/*.evc")))
}

func TestCorpusRoundTrip(t *testing.T) {
	for _, pattern := range []string{"vvc/*.bit", "vvc/*.266", "vvc/*.vvc"} {
		roundTrip(t, naltest.VVC, testfiles.Glob(t, testfiles.Corpus(t, pattern)))
	}
	roundTrip(t, naltest.EVC, testfiles.Glob(t, testfiles.Corpus(t, "evc/*.evc")))
}

func TestAccessUnitCountsSurviveRTP(t *testing.T) {
	rows := strings.Split(strings.TrimSpace(string(testfiles.Read(t, testfiles.Corpus(t, "vvc/access-units.tsv")))), "\n")
	for _, row := range rows[1:] {
		fields := strings.Split(row, "\t")
		p := gsttest.New(t, "filesrc location=%s ! vvcparse ! rtpvvcpay ! rtpvvcdepay", testfiles.Corpus(t, "vvc/"+fields[0]))
		if got := strconv.Itoa(len(p.Run())); got != fields[3] {
			t.Errorf("%s: %s access units, want %s", fields[0], got, fields[3])
		}
		p.Close()
	}
}

// Order counts may start again at an IDR picture, so this compares steps.
func TestRTPTimestampsFollowOrderCounts(t *testing.T) {
	for f, pattern := range map[*naltest.Format]string{naltest.VVC: "vvc/*.266", naltest.EVC: "evc/*.evc"} {
		for _, path := range testfiles.Glob(t, testfiles.Sample(t, pattern)) {
			counts := strings.Fields(string(testfiles.Read(t, strings.TrimSuffix(path, filepath.Ext(path))+".poc.txt")))
			out := gsttest.New(t, "filesrc location=%s ! %[2]sparse framerate=25/1 ! rtp%[2]spay", path, f.Short).Run()
			frames := f.NewReceiver().Take(gsttest.Packets(t, out)...).Frames
			if len(frames) != len(counts) {
				t.Fatalf("%s: %d access units, want %d", path, len(frames), len(counts))
			}
			base := 0
			for i, frame := range frames {
				count, _ := strconv.Atoi(counts[i])
				if count == 0 {
					base = i
				}
				if got := int(frame.Timestamp - frames[0].Timestamp); got != (base+count)*naltest.Ticks {
					t.Fatalf("%s: picture %d, of order count %d, is at %d", path, i, count, got)
				}
			}
		}
	}
}
