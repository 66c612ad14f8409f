//go:build interop

package gstreamer126

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gortp/internal/bitstream/framer"
	"gortp/internal/bitstream/nalu"
	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
)

// probe gives what FFmpeg's EVC parser finds in a file: whether each picture is
// a key frame, and the stream's profile and size.
func (d debian) probe(t *testing.T, name string) (keys []bool, format string) {
	t.Helper()
	out := d.run(t, "ffprobe", "-v", "quiet", "-f", "evc", "-show_entries", "packet=size,flags:stream=profile,width,height", "-of", "csv", name)
	// FFmpeg can give the hash of the last picture a packet of its own.
	const loneHash = "packet,56,___"
	lines := strings.Split(strings.TrimSpace(out), "\n")
	for i, line := range lines {
		if !strings.HasPrefix(line, "packet,") {
			format = strings.ToLower(line)
		} else if line != loneHash || i != len(lines)-2 {
			keys = append(keys, strings.Contains(line, "K"))
		}
	}
	return keys, format
}

// keysAfterThinning says of each picture that is left whether it is a key frame. Where order counts
// are implied, a decoder cannot place a thinned sub-GOP that has no picture of sublayer 0, so that goes whole.
func keysAfterThinning(pictures []gsttest.Buffer, highest uint8, impliedOrder bool) (keys []bool) {
	var last, limit uint8
	for _, b := range pictures {
		units, _ := framer.EVC.Framing.Split(nil, b.Data)
		slice := units[slices.IndexFunc(units, func(unit []byte) bool { return framer.EVC.Kind(nalu.HeaderOf(unit)).IsSlice() })]
		temporal := framer.EVC.TemporalID(nalu.HeaderOf(slice))
		switch {
		case temporal == 0:
			limit = highest
		case impliedOrder && temporal < last:
			limit = 0
		}
		if temporal <= limit {
			keys = append(keys, !b.Has(gst.DeltaUnit))
		}
		last = temporal
	}
	return keys
}

func TestFFmpegReadsOurEVC(t *testing.T) {
	d := system(t)
	check := func(t *testing.T, path string) {
		t.Helper()
		const all = 7
		parsed := gsttest.New(t, "filesrc location=%s ! evcparse", path).Run()
		fields := parsed[0].Caps.Fields
		wantFormat := fmt.Sprintf("stream,%v,%v,%v", fields["profile"], fields["width"], fields["height"])
		for route, highest := range map[string]uint8{
			"rtpevcpay mtu=200 ! rtpevcdepay":                           all,
			"rtpevcpay max-don-diff=9 aggregate-mode=max ! rtpevcdepay": all,
			"rtpevcpay max-temporal-layer=1 ! rtpevcdepay":              1,
			"rtpevcpay ! rtpevcdepay max-temporal-layer=1":              1,
		} {
			want := keysAfterThinning(parsed, highest, highest < all && fields["profile"] == gst.String("baseline"))
			d.launch(t, "filesrc location=%s ! evcparse ! %s ! filesink location=out.evc", d.add(t, path), route)
			if keys, format := d.probe(t, "out.evc"); !slices.Equal(keys, want) || format != wantFormat {
				t.Errorf("%s through %s: FFmpeg finds %d pictures of %s, want %d of %s", filepath.Base(path), route, len(keys), format, len(want), wantFormat)
			}
		}
	}
	// FFmpeg finds 54 pictures among the 48 of tiles.evc, with or without gortp.
	for _, name := range []string{"baseline.evc", "lowdelay.evc", "main.evc"} {
		check(t, testfiles.Sample(t, "evc/"+name))
	}
	t.Run("corpus", func(t *testing.T) {
		for _, path := range testfiles.Glob(t, testfiles.Corpus(t, "evc/*.evc")) {
			check(t, path)
		}
	})
}
