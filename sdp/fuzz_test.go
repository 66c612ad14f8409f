package sdp_test

import (
	"bytes"
	"testing"

	"gortp/sdp"
)

// FuzzParse checks that what is read can be answered, and that what is written
// reads back as the same description.
func FuzzParse(f *testing.F) {
	for _, seed := range []string{clean, head + twoAtlases, head + bundledOffer, oneLine + "a=fmtp:96 profile-id=49;sprop-ols-id=2;" + threeLayers()} {
		f.Add([]byte(seed))
	}
	e := v3cEndpoint("v3c-ptl-level-idc=30")
	e.Formats = append(e.Formats, format("evc", "level-id=60"), format("VP9", ""), format("rtx", ""))
	e.Formats[2] = format("H266", "profile-id=1;recv-sublayer-id=0")
	e.Bundle = sdp.BundleZeroPort
	f.Fuzz(func(t *testing.T, data []byte) {
		s, err := sdp.Parse(data)
		if err != nil {
			return
		}
		_ = e.CanReceive(s) // either result is right, but not a panic
		a, err := e.Answer(s)
		if err != nil || len(a.Media) != len(s.Media) {
			t.Fatalf("answered with %+v, %v", a, err)
		}
		_, _ = e.CheckAnswer(s, a)
		_, _ = e.CheckAnswer(a, s) // the peer's text as the answer
		for _, s := range []*sdp.Session{s, a} {
			first, err := s.Marshal()
			if err != nil {
				continue
			}
			again, err := sdp.Parse(first)
			if tooLarge(err) {
				continue
			} else if err != nil {
				t.Fatalf("%v, in:\n%s", err, first)
			}
			if second, err := again.Marshal(); !bytes.Equal(first, second) && !tooLarge(err) {
				t.Fatalf("%s\ncame back as\n%s\n%v", first, second, err)
			}
		}
	})
}
