package vp9

import (
	"path/filepath"
	"testing"

	"gortp/internal/bitstream/bits"
	"gortp/test/kit/testfiles"
)

// A header of the right length has zeros up to the next byte, and ends with a size that fits the frame.
func TestTheHeadersOfInterFramesAreMeasured(t *testing.T) {
	check := func(t *testing.T, pattern string) {
		paths, _ := filepath.Glob(pattern)
		measured := 0
		for _, path := range paths {
			var slots Sizes
			for i, superframe := range testfiles.IVF(t, path) {
				frames, _ := Split(nil, superframe)
				for _, frame := range frames {
					var h Header
					if h.Parse(frame) != nil {
						continue
					}
					size := slots.Update(&h)
					if !h.Shown || h.Key || h.ShowExisting || size.Width == 0 {
						continue
					}
					end, ok := interHeaderBits(frame, &h, size, 8+int(h.Profile/3))
					r := bits.NewReader(frame)
					r.Skip(end - 16)
					if compressed := int(r.Bits(16)); !ok || compressed == 0 || compressed > len(frame) || r.Bits(-end&7) != 0 {
						t.Fatalf("%s, superframe %d: the header is not %d bits long", path, i, end)
					}
					measured++
				}
			}
		}
		if measured == 0 {
			t.Error("no frame was measured")
		}
	}
	check(t, filepath.Join(filepath.Dir(testfiles.Sample(t, "vp9/plain.ivf")), "*.ivf"))
	t.Run("corpus", func(t *testing.T) { check(t, testfiles.Corpus(t, "vp9/*.ivf")) })
}
