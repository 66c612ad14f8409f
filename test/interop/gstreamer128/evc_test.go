//go:build interop

package gstreamer128

import (
	"bytes"
	"path/filepath"
	"testing"
	"time"

	"gortp/test/kit/gst128"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
)

// FFmpeg gives a raw stream's pictures their times in decoding order, which the parser has to mend.
func TestTheParserTakesEVCFromFFmpegsMP4(t *testing.T) {
	for _, name := range []string{"lowdelay", "main", "baseline"} {
		sample, file := testfiles.Sample(t, "evc/"+name+".evc"), filepath.Join(t.TempDir(), "evc.mp4")
		if printed, err := gst128.Command(t, "ffmpeg", "-nostdin", "-v", "error", "-i", sample, "-c", "copy", file).CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, printed)
		}
		p := gsttest.New(t, "filesrc location=%s ! qtdemux ! evcparse ! rtpevcpay ! rtpevcdepay", file)
		out, places := p.Run(), testfiles.OutputPlaces(t, sample)
		if len(out) != len(places) || len(p.Warnings()) > 0 {
			t.Fatalf("%s: %d pictures of %d; warnings: %q", name, len(out), len(places), p.Warnings())
		}
		var stream []byte
		for i, b := range out {
			stream = append(stream, b.Data...)
			if at := b.PTS - out[0].PTS; (at - time.Duration(places[i])*time.Second/25).Abs() > 5*time.Millisecond {
				t.Errorf("%s: picture %d, for place %d, is shown at %v", name, i, places[i], at)
			}
		}
		const lastHash = 56 // bytes, which FFmpeg leaves out
		if source := testfiles.Read(t, sample); !bytes.HasPrefix(source, stream) || len(source)-len(stream) > lastHash {
			t.Errorf("%s: the stream has changed", name)
		}
	}
}
