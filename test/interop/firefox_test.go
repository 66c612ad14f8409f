//go:build interop

package interop_test

import (
	"math"
	"slices"
	"strconv"
	"testing"

	"gortp/test/kit/gsttest"
	"gortp/test/kit/vp9test"
)

// shows reports whether pixels are those of an I420 picture, by the luma of BT.601.
// Where a colour was clipped, that cannot be told.
func shows(bgra, i420 []byte) bool {
	compared := 0
	for i := range len(bgra) / 4 {
		colours := bgra[4*i:][:3]
		if slices.Contains(colours, 0) || slices.Contains(colours, 255) {
			continue
		}
		luma := 16 + (0.114*float64(colours[0])+0.587*float64(colours[1])+0.299*float64(colours[2]))*219/255
		if math.Abs(luma-float64(i420[i])) > 3 {
			return false
		}
		compared++
	}
	return compared > 500
}

func TestFirefoxDecodesOurVP9(t *testing.T) {
	const count = 20
	for _, test := range []struct{ sample, properties string }{
		{"plain", ""},
		{"altref", ""},
		{"l3t3", "scalability-mode=L3T3"},
		{"l3t3-key", "scalability-mode=L3T3_KEY flexible-mode=true"},
	} {
		t.Run(test.sample+" "+test.properties, func(t *testing.T) {
			path := vp9test.Path(t, test.sample)
			size := vp9test.Decode(t, vp9test.Sample(t, test.sample)[:1])[0]
			decoded, err := gsttest.Command(t, "vpxdec", "--i420", "-o", "-", path).Output()
			if err != nil {
				t.Fatal(err)
			}
			want := slices.Collect(slices.Chunk(decoded, size.Width*size.Height*3/2))

			call := callBrowser(t, "firefox", "send", strconv.Itoa(count), path, "gortpvp9pay "+test.properties)
			shown := map[int]bool{}
			for i, picture := range call.Pictures {
				match := slices.IndexFunc(want, func(i420 []byte) bool { return picture.Width == size.Width && shows(call.BGRA[i], i420) })
				if match < 0 {
					t.Fatalf("picture %d is %+v, which libvpx does not decode from the file", i, picture)
				}
				shown[match] = true
			}
			t.Logf("%+v", call.Stats)
			if len(shown) < count {
				t.Errorf("only %d of the file's pictures were shown", len(shown))
			}
			if s := call.Stats; s.FramesDecoded < count || s.FrameWidth != size.Width || s.FrameHeight != size.Height {
				t.Errorf("Firefox reports %+v", s)
			}
		})
	}
}

// Firefox sends no layers.
func TestWeDecodeFirefoxsVP9(t *testing.T) {
	const count = 45
	call := callBrowser(t, "firefox", "receive", strconv.Itoa(count), "L1T1")
	if len(call.Pictures) < count || !slices.Equal(vp9test.Decode(t, call.Superframes[:len(call.Pictures)]), call.Pictures) {
		t.Errorf("vp9dec and vpxdec decode %d different pictures", len(call.Pictures))
	}
}
