package payload_test

import (
	"strings"
	"testing"

	"gortp/payload"
)

func TestParseParameters(t *testing.T) {
	for text, want := range map[string]string{
		"":                            "",
		"b=Ag==;a=1":                  "a=1;b=Ag==",
		"\tB = Ag\r\n  ==, Aw ;;A=1;": "a=1;b=Ag==,Aw",
		"a=1;a=2;=3":                  "a=2",
	} {
		if got := payload.ParseParameters(text).String(); got != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

func TestParameterErrorCutsLongValues(t *testing.T) {
	err := &payload.ParameterError{Name: "sprop-sps", Value: strings.Repeat("*", 999), Problem: "is not base64"}
	if want := "sprop-sps=" + strings.Repeat("*", 60) + " is not base64"; err.Error() != want {
		t.Error(err)
	}
}
