package vp9_test

import (
	"fmt"
	"slices"
	"testing"

	"gortp/payload/vp9"
)

// A patternStep is a place in an encoder's pattern.
type patternStep struct {
	temporal uint8
	refresh  uint32
	refs     [3]uint32
}

// frame is the header of an error resilient inter frame, with the size of its first reference.
func (s patternStep) frame() []byte {
	return unhex(fmt.Sprintf("87%06x", s.refresh<<16|s.refs[0]<<13|s.refs[1]<<9|s.refs[2]<<5|8))
}

var (
	fixedSlots = [3]uint32{0, 1, 2}
	twoLayers  = []patternStep{{0, 1, fixedSlots}, {1, 0, fixedSlots}}
	// vp9encLayers has layer 1 in the golden slot.
	vp9encLayers   = []patternStep{{0, 1, fixedSlots}, {2, 0, fixedSlots}, {1, 2, fixedSlots}, {2, 0, fixedSlots}}
	chromiumLayers = []patternStep{{0, 1, [3]uint32{}}, {2, 0, [3]uint32{}}, {1, 2, [3]uint32{0, 1}}, {2, 0, [3]uint32{1}}}
)

// encode gives 40 pictures and their layers.
func encode(pattern []patternStep, restarts bool, keys ...int) (frames [][]byte, temporal []uint8) {
	place := 0
	for picture := range 40 {
		step := pattern[place%len(pattern)]
		frames, temporal = append(frames, step.frame()), append(temporal, step.temporal)
		if slices.Contains(keys, picture) {
			frames[picture], temporal[picture] = unhex(keyFrame), 0
			if restarts {
				place = 0
			}
		}
		place++
	}
	return frames, temporal
}

// checkPattern sends frames, and holds the packets to section 4.2. It gives each picture's TID.
func checkPattern(t *testing.T, frames [][]byte, layers int, flexible bool) (temporal []uint8) {
	t.Helper()
	mode := vp9.Mode{SpatialLayers: 1, TemporalLayers: layers}
	p := vp9.Packetizer{Mode: mode, Flexible: flexible, OnWarning: func(err error) { t.Error(err) }}
	p.SetPictureID(0)
	wire := readWire(t, packetize(t, &p, frames))
	key, tl0 := wire[0], wire[0].TL0PICIDX-1
	sent := map[uint16]uint8{}
	for i, f := range wire {
		if !f.P {
			key = f
		}
		if f.TID == 0 {
			tl0++
		}
		diffs := f.PDiff
		if flexible {
			if int(f.PictureID) != i {
				t.Fatalf("picture %d has ID %d", i, f.PictureID)
			}
		} else {
			place := (f.PictureID - key.PictureID) % uint16(key.NG)
			if diffs = key.PGPDiff[place]; key.PGTID[place] != f.TID || f.TL0PICIDX != tl0 {
				t.Fatalf("picture %d has TID %d at place %d, and TL0PICIDX %d for %d", i, f.TID, place, f.TL0PICIDX, tl0)
			}
		}
		for _, diff := range diffs {
			if layer, ok := sent[f.PictureID-uint16(diff)]; f.P && (!ok || layer > f.TID) {
				t.Fatalf("picture %d refers %d back, which was not sent or is of a higher layer", i, diff)
			}
		}
		sent[f.PictureID], temporal = f.TID, append(temporal, f.TID)
	}
	return temporal
}

func TestTemporalLayersAreTheEncodersAfterAKeyFrame(t *testing.T) {
	for name, test := range map[string]struct {
		pattern []patternStep
		// firstKey is the first picture that may be a key frame again. Unusual slots take a group to learn.
		firstKey int
	}{
		"L1T2":                     {twoLayers, 1},
		"L1T2 with a golden frame": {[]patternStep{{0, 1, fixedSlots}, {1, 2, fixedSlots}}, 1},
		"L1T3":                     {vp9encLayers, 1},
		"L1T3 of Chromium":         {chromiumLayers, 1},
		"layer 2 in the alt slot":  {[]patternStep{{0, 1, fixedSlots}, {2, 4, fixedSlots}, {1, 2, fixedSlots}, {2, 4, fixedSlots}}, 1},
		"layer 1 in the alt slot":  {[]patternStep{{0, 1, fixedSlots}, {2, 0, fixedSlots}, {1, 4, fixedSlots}, {2, 0, fixedSlots}}, 5},
	} {
		eachMode(t, name, func(t *testing.T, flexible bool) {
			for _, restarts := range []bool{false, true} {
				for key := test.firstKey; key < test.firstKey+4; key++ {
					for gap := 1; gap <= 8; gap++ {
						frames, want := encode(test.pattern, restarts, 0, key, key+gap)
						if got := checkPattern(t, frames, int(slices.Max(want))+1, flexible); !slices.Equal(got, want) {
							t.Fatalf("key frames at %d and %d, restarts %v:\n got %v\nwant %v", key, key+gap, restarts, got, want)
						}
					}
				}
			}
		})
	}
}

func TestAPayloaderCanJoinAnEncoderAtAnyKeyFrame(t *testing.T) {
	eachMode(t, "L1T3", func(t *testing.T, flexible bool) {
		for key := range 4 {
			frames, want := encode(vp9encLayers, false, key)
			if got := checkPattern(t, frames[key:], 3, flexible); !slices.Equal(got, want[key:]) {
				t.Errorf("from picture %d:\n got %v\nwant %v", key, got, want[key:])
			}
		}
	})
}

// A picture takes the place of a dropped one of a lower layer, since the group says that later ones need it.
func TestThePatternIsFoundAgainAfterADroppedPicture(t *testing.T) {
	eachMode(t, "L1T3", func(t *testing.T, flexible bool) {
		for dropped := 8; dropped < 12; dropped++ {
			frames, want := encode(vp9encLayers, false, 0)
			want[dropped+1] = min(want[dropped], want[dropped+1])
			want = slices.Delete(want, dropped, dropped+1)
			if got := checkPattern(t, slices.Delete(frames, dropped, dropped+1), 3, flexible); !slices.Equal(got, want) {
				t.Errorf("without picture %d:\n got %v\nwant %v", dropped, got, want)
			}
		}
	})
}
