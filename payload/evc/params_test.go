package evc

import (
	"maps"
	"reflect"
	"strings"
	"testing"

	"gortp/payload"
	"gortp/payload/nal"
	"gortp/test/kit/fmtptest"
)

const everyParameter = "profile-id=1;level-id=120;toolset-id=AB///wAAAAE=;max-recv-level-id=153;sprop-sps=MgAB,MgAC;" +
	"sprop-pps=NAAD;sprop-sei=OgAE;sprop-max-don-diff=3;sprop-depack-buf-bytes=9000;depack-buf-cap=10000"

func TestParamsAllTen(t *testing.T) {
	text := payload.ParseParameters(everyParameter)
	want := Params{
		ProfileID: 1, LevelID: 120, Toolset: 0x001fffff_00000001, HasToolset: true, MaxRecvLevelID: 153,
		SPS: [][]byte{{0x32, 0, 1}, {0x32, 0, 2}}, PPS: [][]byte{{0x34, 0, 3}}, SEI: [][]byte{{0x3a, 0, 4}},
		Params: nal.Params{MaxDONDiff: 3, DepackBufBytes: 9000, DepackBufCap: 10000},
	}
	if got, err := ParseParams(text); err != nil || len(text) != 10 || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
	if got := want.Parameters(); !maps.Equal(got, text) {
		t.Errorf("wrote %s", got)
	}
}

func TestParamsDefaultsAndRanges(t *testing.T) {
	for _, text := range []string{
		"", "profile-id=256", "level-id=3.1", "toolset-id=AAAA", "toolset-id=AAAAAAAAAAAA", "max-recv-level-id=256",
		"sprop-sps=", "sprop-pps=NA", "sprop-sei=%", "sprop-max-don-diff=32768", "sprop-depack-buf-bytes=-1", "depack-buf-cap=0",
	} {
		name, _, _ := strings.Cut(text, "=")
		got, err := ParseParams(payload.ParseParameters(text + ";tier-flag=9"))
		if fmtptest.Names(err) != name || !reflect.DeepEqual(got, DefaultParams()) || got.Parameters().String() != "level-id=90;profile-id=0" {
			t.Errorf("%s: got %s, %v", text, got.Parameters(), err)
		}
	}
}

func TestCheckAgainstReceiver(t *testing.T) {
	for _, c := range []struct{ stream, receiver, warnings, errors string }{
		{everyParameter, "", "", ""},
		{everyParameter, "profile-id=1;level-id=90;max-recv-level-id=120;toolset-id=AB///wAAAAA", "", ""},
		{everyParameter, "profile-id=0;level_id=93", "level-id", "profile-id"},
		{everyParameter, "profile-id=3;toolset-id=AB///gAAAAA", "", "profile-id toolset-id"},
		{"profile-id=1", "toolset-id=AAAAAAAAAAA", "", "toolset-id"},
		{"profile-id=0", "profile-id=1;toolset-id=AAAAAAAAAAA", "", ""},
		{"profile-id=2", "profile-id=0", "", ""},
		{"level-id=60", "level-id=90", "level-id", ""}, // the pictures are too large for either level
	} {
		stream, _ := ParseParams(payload.ParseParameters(c.stream))
		warnings, err := stream.Check(nal.PictureFormat{Width: 1280, Height: 720}, payload.ParseParameters(c.receiver))
		if fmtptest.Names(warnings...) != c.warnings || fmtptest.Names(err) != c.errors {
			t.Errorf("%.20s to %s: warnings %v, error %v", c.stream, c.receiver, warnings, err)
		}
	}
}

func FuzzParams(f *testing.F) {
	f.Add(everyParameter)
	f.Fuzz(func(t *testing.T, text string) {
		first, _ := ParseParams(payload.ParseParameters(text))
		if second, _ := ParseParams(first.Parameters()); !reflect.DeepEqual(first, second) {
			t.Errorf("%+v came back as %+v", first, second)
		}
	})
}
