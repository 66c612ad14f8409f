package vp9_test

import (
	"errors"
	"slices"
	"testing"
	"time"

	"gortp/payload"
	"gortp/payload/vp9"
	"gortp/test/kit/vp9test"
)

func TestDescribe(t *testing.T) {
	for name, want := range map[string]string{"altref": "profile-id=0", "profile2": "profile-id=2"} {
		for i, superframe := range vp9test.Sample(t, name) {
			if p, err := vp9.Describe(superframe); err != nil || p.Parameters().String() != want {
				t.Fatalf("%s, superframe %d: %+v, %v", name, i, p, err)
			}
		}
	}
	if _, err := vp9.Describe(nil); !errors.Is(err, vp9.ErrFrame) {
		t.Errorf("no data gives %v", err)
	}
}

func TestColorIsThatOfTheLatestKeyFrame(t *testing.T) {
	const bt709FullRange = "83 498342 50 13f0 0ef0" // 010, then 1
	r := new(receiver).push(script("0c"+bt709FullRange+"M", "/", "4c"+interFrame+"M", "/", "0c"+keyFrame+"M")...)
	for i, want := range []vp9.Color{{Space: 2, FullRange: true}, {Space: 2, FullRange: true}, {}} {
		if got := r.frames[i].Color; got != want {
			t.Errorf("picture %d: %+v, want %+v", i, got, want)
		}
	}
}

func TestOnPictureCanLimitThePictureInHand(t *testing.T) {
	superframes := vp9test.Sample(t, "l3t3")
	want := depacketize(packetize(t, &vp9.Packetizer{Mode: l3t3, Limit: vp9.Limit{SpatialLayers: 2}}, superframes))
	p := vp9.Packetizer{Mode: l3t3}
	p.OnPicture = func(_ int, sizes []vp9.Size, _ payload.Timing) {
		p.Limit.SpatialLayers = 1 + slices.Index(sizes, vp9.Size{Width: 160, Height: 120})
	}
	vp9test.Equal(t, depacketize(packetize(t, &p, superframes)), want)

	shown := 0
	p = vp9.Packetizer{OnPicture: func(int, []vp9.Size, payload.Timing) { shown++ }}
	packetize(t, &p, vp9test.Sample(t, "altref"))
	if shown != 60 {
		t.Errorf("called for %d of 60 shown pictures", shown)
	}
}

func TestOnlyShownPicturesHaveADuration(t *testing.T) {
	const inter = "4c" + interFrame + "M"
	r := new(receiver).push(script("0c"+keyFrame+"M", "/", inter, "/", inter, "/", "4c"+hiddenFrame+"M")...)
	r.Flush()
	if shown, hidden := r.frames[2].Duration, r.frames[3].Duration; shown != time.Second/30 || hidden != 0 {
		t.Errorf("a shown picture lasts %v, and a hidden one %v", shown, hidden)
	}
}
