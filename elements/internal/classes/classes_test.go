package classes_test

import (
	"testing"

	"gortp/elements/internal/classes"
	"gortp/payload/formats"
	"gortp/test/kit/gsttest"
)

func TestEachFormatHasElementsWithItsCaps(t *testing.T) {
	descriptions := []*formats.Description{formats.H264, formats.H265}
	for _, f := range formats.All {
		descriptions = append(descriptions, &f.Description)
	}
	for _, d := range descriptions {
		// The pipeline links only if both elements are registered and have these caps.
		gsttest.New(t, "fakesrc ! %s ! %s ! application/x-rtp,media=%s,encoding-name=%s ! rtp%sdepay",
			d.MediaType, classes.Payloader(d), d.Media, d.Encoding, d.Name)
	}
}
