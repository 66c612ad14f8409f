package times

import (
	"path/filepath"
	"testing"
	"time"

	"gortp/internal/bitstream/framer"
	"gortp/internal/bitstream/nalu"
	"gortp/payload"
	"gortp/test/kit/framertest"
	"gortp/test/kit/testfiles"
)

// parse gives a file's pictures at the times that the parser sends them with.
func parse(t *testing.T, codec *framer.Codec, path string) (s stream) {
	t.Helper()
	f := framer.New(codec, framer.Hooks{})
	f.Configure(framer.Settings{Rate: nalu.Ratio{Num: 25, Den: 1}})
	data := testfiles.Read(t, path)
	accessUnits, err := framertest.Split(codec, data)
	if err != nil {
		t.Fatal(err)
	}
	if err := f.Write(data, framer.Timing{PTS: framer.NoTime, DTS: framer.NoTime, Duration: framer.NoTime}); err != nil {
		t.Fatal(err)
	}
	if err := f.End(); err != nil {
		t.Fatal(err)
	}
	analyzer := codec.NewTracker()
	for _, units := range accessUnits {
		frame := f.Next()
		for _, unit := range units {
			analyzer.Observe(unit)
		}
		s = append(s, shot{time: frame.PTS, Picture: Picture{
			Picture: analyzer.Picture(), Key: frame.Key, Timestamp: uint32(frame.PTS / time.Microsecond * 9 / 100),
			Timing: payload.Timing{PTS: start + frame.PTS, DTS: payload.NoTime},
		}})
	}
	return s
}

func TestOtherPeoplesStreams(t *testing.T) {
	check := func(codec *framer.Codec, path string) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			s := parse(t, codec, path)
			r := s.run(t)
			r.spaced(t, 0)
			if len(r) > 1 {
				r.complete(t)
			}
			s.arriving().buffered().run(t).spaced(t, 80)
		})
	}
	for _, stream := range testfiles.VVCCorpus(t) {
		check(framer.VVC, stream.Path)
	}
	for _, path := range testfiles.Glob(t, testfiles.Corpus(t, "evc/*.evc")) {
		check(framer.EVC, path)
	}
}
