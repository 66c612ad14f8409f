package nalu

import (
	"strings"
	"testing"
)

func TestAccessUnitsEndAtTheFirstPrefixBeforeTheNextPicture(t *testing.T) {
	units := map[rune]struct {
		kind     Kind
		position Position
	}{
		'A': {Slice, NextAccessUnit}, 'L': {Slice, NextPicture}, 'S': {Slice, SamePicture}, '?': {Slice, Unknown},
		'd': {kind: Delimiter}, 'p': {kind: PictureSet}, 'h': {kind: PictureHeader},
		's': {kind: Suffix}, 'e': {kind: End}, 'u': {kind: Unspecified},
	}
	for rule, want := range map[string]string{
		"a first slice begins one":                       "A A A",
		"units before the first slice are its own":       "sdpA A",
		"prefixes go with the next picture":              "A dphA",
		"suffixes stay with theirs":                      "Asue A",
		"a suffix after a prefix keeps its place":        "As psuA",
		"a prefix between slices ends nothing":           "ApSs pA",
		"a higher layer is in the same one":              "hAshL hA",
		"an unexplained slice stays with the one before": "Ap? A",
		"a stream may begin inside a picture":            "S pA",
	} {
		var got string
		var b Boundary
		for _, letter := range strings.ReplaceAll(want, " ", "") {
			u := units[letter]
			if b.EndsBefore(u.position) {
				end := len(got) - b.Undecided()
				got = got[:end] + " " + got[end:]
				b = Boundary{}
			}
			b.Add(u.kind)
			got += string(letter)
		}
		if got != want {
			t.Errorf("%s: got %q, want %q", rule, got, want)
		}
	}
}
