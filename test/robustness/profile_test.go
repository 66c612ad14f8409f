package robustness

import (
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
	b.Run("vp9", func(b *testing.B) {
		var frames []gsttest.Buffer
		for _, data := range vp9test.Sample(b, "plain") {
			frames = append(frames, gsttest.Buffer{Data: data})
		}
		play(b, "gortpvp9", "video/x-vp9", frames)
	})
	b.Run("filter", func(b *testing.B) {
		frames := vp9test.Sample(b, "l3t3")
		p := gsttest.New(b, "gortpvp9pay scalability-mode=L3T3 mtu=100 ! rtpsvcfilter max-temporal-layer=1 ! fakesink sync=false async=false")
		p.Start("video/x-vp9")
		for i := 0; b.Loop(); i++ {
			p.Push(gsttest.Buffer{Data: frames[i%len(frames)], Timing: gst.Timing(naltest.At(i))})
		}
	})
}

// play loops a stream through a payloader and its depayloader.
func play(b *testing.B, prefix, caps string, frames []gsttest.Buffer) {
	b.Helper()
	p := gsttest.New(b, "%[1]spay ! %[1]sdepay ! fakesink sync=false async=false", prefix).Start(caps)
	for i := 0; b.Loop(); i++ {
		frame := frames[i%len(frames)]
		frame.Timing = gst.Timing(naltest.At(i))
		p.Push(frame)
	}
}
