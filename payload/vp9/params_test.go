package vp9_test

import (
	"errors"
	"testing"

	"gortp/payload"
	"gortp/payload/vp9"
)

func TestParamsOfTheRFCExample(t *testing.T) {
	const fmtp = "max-fr=30;max-fs=3600;profile-id=0"
	p, err := vp9.ParseParams(payload.ParseParameters(fmtp + ";unknown=1"))
	if want := (vp9.Params{MaxFrameRate: 30, MaxFrameSize: 3600}); err != nil || p != want {
		t.Fatalf("got %+v, %v", p, err)
	}
	if got := p.Parameters().String(); got != fmtp {
		t.Errorf("wrote %s", got)
	}
}

func TestParamsKeepTheGoodBesideTheBad(t *testing.T) {
	p, err := vp9.ParseParams(payload.ParseParameters("profile-id=4;max-fr=15"))
	var bad *payload.ParameterError
	if !errors.As(err, &bad) || bad.Name != "profile-id" || p != (vp9.Params{MaxFrameRate: 15}) {
		t.Errorf("got %+v, %v", p, err)
	}
}

func TestFits(t *testing.T) {
	for size, want := range map[vp9.Size]bool{
		{640, 480}: true, {641, 480}: false, {1552, 16}: true, {1553, 16}: false, {16, 1553}: false,
	} {
		if got := (vp9.Params{MaxFrameSize: 1200}).Fits(size); got != want {
			t.Errorf("%v fits: %v", size, got)
		}
	}
}

func FuzzParams(f *testing.F) {
	f.Add("max-fr=30;max-fs=3600;profile-id=2")
	f.Fuzz(func(t *testing.T, text string) {
		p, _ := vp9.ParseParams(payload.ParseParameters(text))
		if again, err := vp9.ParseParams(p.Parameters()); err != nil || again != p || !p.Fits(vp9.Size{Width: 16, Height: 16}) {
			t.Errorf("%+v came back as %+v, %v", p, again, err)
		}
	})
}
