package robustness

import (
	"fmt"
	"testing"

	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/naltest"
	"gortp/test/kit/testfiles"
	"gortp/test/kit/vp9test"
)

// BenchmarkProfile is the work for which the plugin is optimised: make profile
// records it in plugin/default.pgo.
func BenchmarkProfile(b *testing.B) {
	videos := map[*naltest.Format][]string{naltest.VVC: {"lowdelay.266", "slices.266"}, naltest.EVC: {"lowdelay.evc", "tiles.evc"}}
	for f, files := range videos {
		for _, file := range files {
			b.Run(file, func(b *testing.B) { play(b, "rtp"+f.Short, f.Caps, gsttest.Frames(f, f.Sample(b, file)...)) })
		}
	}
	b.Run("atlas", func(b *testing.B) {
		frames := gsttest.New(b, "filesrc location=%s ! v3cdemux name=d d.atlas_0 ! identity", testfiles.Sample(b, "v3c/pointcloud.v3c")).Run()
		play(b, "rtpv3c", frames[0].Caps.String(), frames)
	})
	vp9 := func(name string) (frames []gsttest.Buffer) {
		for _, data := range vp9test.Sample(b, name) {
			frames = append(frames, gsttest.Buffer{Data: data})
		}
		return frames
	}
	b.Run("vp9", func(b *testing.B) { play(b, "gortpvp9", "video/x-vp9", vp9("plain")) })
	b.Run("filter", func(b *testing.B) {
		loop(b, "gortpvp9pay scalability-mode=L3T3 mtu=100 ! rtpsvcfilter max-temporal-layer=1", "video/x-vp9", vp9("l3t3"))
	})
}

// play loops a stream through a payloader and its depayloader, with one packet a picture and with many.
// A payloader paces only packets that go to no depayloader, so it runs by itself too.
func play(b *testing.B, prefix, caps string, frames []gsttest.Buffer) {
	b.Helper()
	for name, pipeline := range map[string]string{
		"whole": "%[1]spay mtu=9000 ! %[1]sdepay", "fragments": "%[1]spay mtu=400 ! %[1]sdepay", "paced": "%[1]spay",
	} {
		b.Run(name, func(b *testing.B) { loop(b, fmt.Sprintf(pipeline, prefix), caps, frames) })
	}
}

// loop spends as little as it can outside the elements, since the profile has only 100 samples a second.
func loop(b *testing.B, pipeline, caps string, frames []gsttest.Buffer) {
	b.Helper()
	p := gsttest.New(b, "%s ! valve drop=true", pipeline).Start(caps)
	for i := 0; b.Loop(); i++ {
		frame := frames[i%len(frames)]
		frame.Timing = gst.Timing(naltest.At(i))
		if err := p.TryPush(frame); err != nil {
			b.Fatal(err)
		}
	}
}
