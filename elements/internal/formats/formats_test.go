package formats_test

import (
	"strings"
	"testing"

	"gortp/elements/internal/formats"
	"gortp/payload"
	"gortp/test/kit/gsttest"
)

func TestEachEntryDescribesItsElements(t *testing.T) {
	for _, f := range formats.All {
		// The pipeline links only if both elements are registered and have these caps.
		gsttest.New(t, "%s ! application/x-rtp,media=%s,encoding-name=%s ! %s", f.Payloader.Name, f.Media, f.Encoding, f.Depayloader.Name)
		if found := formats.Find(strings.ToLower(f.Encoding)); found == nil || found.Payloader != f.Payloader {
			t.Errorf("%s finds %+v", f.Encoding, found)
		}
	}
	if found := formats.Find("VP9"); found != nil {
		t.Errorf("VP9 finds %+v", found)
	}
}

func TestEachEntryReadsItsOwnParameters(t *testing.T) {
	for encoding, text := range map[string]string{"H266": "sprop-pps=AIEG", "EVC": "sprop-pps=NAAB", "V3C": "sprop-v3c-atlas-data=SgHmIA=="} {
		inspector, outOfBand := formats.Find(encoding).ReadSession(payload.ParseParameters(text + ";sprop-max-don-diff=x"))
		if inspector == nil || len(outOfBand) != 1 {
			t.Errorf("%s: %v, %x", encoding, inspector, outOfBand)
		}
	}
}
