package rtpvp9pay_test

import (
	"strings"
	"testing"

	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/vp9test"
)

func TestPicturesWithoutAPTSBringOneWarning(t *testing.T) {
	p := gsttest.New(t, "gortpvp9pay").Start("video/x-vp9")
	for _, data := range vp9test.Sample(t, "plain") {
		p.Push(gsttest.Buffer{Data: data, Timing: gst.Timing{PTS: gst.NoTime, DTS: gst.NoTime}})
	}
	p.Finish()
	if warnings := p.Warnings(); len(warnings) != 1 || !strings.Contains(warnings[0], "without a PTS") {
		t.Errorf("warnings: %q", warnings)
	}
}

func TestTheFramesOfASuperframeMayShareAPTS(t *testing.T) {
	for _, name := range []string{"altref", "l3t3"} {
		p := gsttest.New(t, "filesrc location=%s ! ivfparse ! gortpvp9pay", vp9test.Path(t, name))
		if len(p.Run()) == 0 || len(p.Warnings()) > 0 {
			t.Errorf("%s: warnings: %q", name, p.Warnings())
		}
	}
}
