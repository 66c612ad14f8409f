package vvc

import (
	"encoding/base64"
	"maps"
	"reflect"
	"testing"

	"gortp/internal/bitstream/bits"
	"gortp/payload"
	"gortp/payload/nal"
	"gortp/test/kit/fmtptest"
)

const everyParameter = "profile-id=17;tier-flag=1;level-id=83;sub-profile-id=AAAAAQ,/wAAAg;interop-constraints=wA==;" +
	"sprop-sublayer-id=4;sprop-ols-id=256;recv-sublayer-id=0;recv-ols-id=0;max-recv-level-id=86;sprop-dci=AGkB;" +
	"sprop-vps=AHEC;sprop-sps=AHkD,AHkEBQ==;sprop-pps=AIEG;sprop-sei=ALkH;max-lsr=17112760320;max-fps=2997;" +
	"sprop-max-don-diff=32767;sprop-depack-buf-bytes=4294967295;depack-buf-cap=1"

func TestParamsAllTwenty(t *testing.T) {
	text := payload.ParseParameters(everyParameter)
	want := Params{
		ProfileID: 17, TierFlag: 1, LevelID: 83, SubProfiles: []uint32{1, 0xff000002}, Constraints: []byte{0xc0},
		SublayerID: 4, OLSID: 256, MaxRecvLevelID: 86, MaxLSR: 16 * 1069547520, MaxFPS: 2997,
		DCI: []byte{0, 0x69, 1}, VPS: [][]byte{{0, 0x71, 2}}, SPS: [][]byte{{0, 0x79, 3}, {0, 0x79, 4, 5}},
		PPS: [][]byte{{0, 0x81, 6}}, SEI: [][]byte{{0, 0xb9, 7}},
		Params: nal.Params{MaxDONDiff: 32767, DepackBufBytes: 4294967295, DepackBufCap: 1},
	}
	if got, err := ParseParams(text); err != nil || len(text) != 20 || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
	if got := want.Parameters(); !maps.Equal(got, text) {
		t.Errorf("wrote %s", got)
	}
}

func TestParamsDefaultsAndRanges(t *testing.T) {
	const defaults = "interop-constraints=gA==;level-id=51;profile-id=1;tier-flag=0"
	for _, text := range []string{
		"", "profile-id=128", "profile-id=-1", "profile-id=main", "tier-flag=2", "level-id=256", "level-id=",
		"sub-profile-id=AAAA", "sub-profile-id=AAAAAAA", "interop-constraints=oAAA", "interop-constraints=gA,gA",
		"sprop-sublayer-id=7", "sprop-ols-id=257", "recv-sublayer-id=7", "recv-ols-id=257", "max-recv-level-id=256",
		"sprop-dci=AGkB,AGkB", "sprop-vps=*", "sprop-sps=", "sprop-pps=AA==", "sprop-sei=ALk=",
		"max-lsr=33177599", "max-lsr=530841601", "max-fps=0", "sprop-max-don-diff=32768",
		"sprop-depack-buf-bytes=4294967296", "depack-buf-cap=0",
	} {
		parameters, want := payload.ParseParameters(text), ""
		for want = range parameters {
			break
		}
		parameters["unknown"] = "1"
		got, err := ParseParams(parameters)
		if fmtptest.Names(err) != want || !reflect.DeepEqual(got, DefaultParams()) || got.Parameters().String() != defaults {
			t.Errorf("%s: got %s, %v", text, got.Parameters(), err)
		}
	}
}

func TestParamsAsPeersWriteThem(t *testing.T) {
	got, err := ParseParams(payload.ParseParameters(
		"level_id=83; sprop-vps=; sprop-sps=AHkD, !, AHkEBQ; sprop-max-don-diff=2; max-recv-level-id=67;"))
	if got.LevelID != 83 || len(got.SPS) != 2 || got.MaxDONDiff != 2 || got.MaxRecvLevelID != 0 ||
		fmtptest.Names(err) != "sprop-max-don-diff sprop-sps sprop-vps" {
		t.Errorf("got %+v, %v", got, err)
	}
}

// gci builds interop-constraints with a limit on bit depth, and perhaps no ALF.
func gci(maxDepth uint32, noALF bool) []byte {
	var w bits.Writer
	w.Bits(6, 0b101_000)
	w.Bits(4, 16-maxDepth)
	w.Bits(30, 0)
	w.Bits(29, 0)
	w.Flag(noALF)
	w.Bits(4+8, 0)
	return w.Bytes()
}

func TestCheckAgainstReceiver(t *testing.T) {
	stream := DefaultParams()
	stream.ProfileID, stream.TierFlag, stream.LevelID = 33, 1, 64
	stream.SubProfiles, stream.Constraints = []uint32{1, 2}, gci(9, false)
	constraints := func(data []byte) string { return "interop-constraints=" + base64.StdEncoding.EncodeToString(data) }
	for _, c := range []struct{ receiver, warnings, errors string }{
		{"", "", ""},
		{"profile-id=49;tier-flag=1;level-id=67;sub-profile-id=AAAAAg,AAAAAw;max-fps=5994", "", ""},
		{"profile-id=1;tier-flag=0;sub-profile-id=AAAAAw", "", "profile-id sub-profile-id tier-flag"},
		{"profile-id=x", "profile-id", ""},
		{constraints(gci(10, false)), "", ""},
		{constraints([]byte{0x40}), "", ""},
		{constraints(gci(8, false)), "", "interop-constraints"},
		{constraints(gci(10, true)), "", "interop-constraints"},
		{"level_id=51", "level-id", ""},
		{"level-id=51;max-recv-level-id=67", "", ""},
		{"level-id=32;max-recv-level-id=51", "max-recv-level-id", ""},
		{"level-id=64", "level-id", ""}, // the pictures come too fast for the level that the stream claims
		{"level-id=64;max-lsr=125000000", "", ""},
		{"level-id=64;max-lsr=124000000", "max-lsr", ""},
		{"max-lsr=4000000000", "", ""},
		{"max-fps=5993", "max-fps", ""},
	} {
		pictures := nal.PictureFormat{Width: 1920, Height: 1080, Rate: 60000.0 / 1001}
		warnings, err := stream.Check(pictures, payload.ParseParameters(c.receiver))
		if fmtptest.Names(warnings...) != c.warnings || fmtptest.Names(err) != c.errors {
			t.Errorf("%s: warnings %v, error %v", c.receiver, warnings, err)
		}
	}
}

func TestProfileTakes(t *testing.T) {
	for _, c := range []struct {
		decoder      uint8
		takes, fails []uint8
	}{
		{1, []uint8{1, 65}, []uint8{2, 17, 33, 97, 0}},
		{65, []uint8{65}, []uint8{1}},
		{49, []uint8{1, 17, 33, 65, 97}, []uint8{2, 34}},
		{42, []uint8{10, 66, 97}, []uint8{1, 34, 43}},
		{35, []uint8{1, 2, 33, 43, 99}, []uint8{17}},
		{127, []uint8{127}, []uint8{1, 65}},
	} {
		for want, streams := range map[bool][]uint8{true: c.takes, false: c.fails} {
			for _, stream := range streams {
				if profileTakes(c.decoder, stream) != want {
					t.Errorf("decoder %d, stream %d: want %v", c.decoder, stream, want)
				}
			}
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
		if _, err := first.Check(nal.PictureFormat{}, first.Parameters()); err != nil {
			t.Errorf("a receiver refuses its own parameters: %v", err)
		}
	})
}
