package layers_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/paramsets"
	"gortp/internal/bitstream/vvc"
	"gortp/payload/internal/layers"
	"gortp/payload/internal/wire"
)

// types names the units of a script: trailing, STSA, RASL, IRAP and GDR pictures, then VPS, APS, SEI and EOS.
var types = map[byte]uint8{
	't': vvc.TypeTrail, 's': vvc.TypeSTSA, 'r': vvc.TypeRASL, 'I': vvc.TypeCRA, 'G': vvc.TypeGDR,
	'v': vvc.TypeVPS, 'a': vvc.TypePrefixAPS, 'm': vvc.TypePrefixSEI, 'e': vvc.TypeEOS,
}

// newFormat has the output layer sets {0}, {0, 1} and {1}.
func newFormat() *wire.Format {
	return &wire.Format{
		Inspectable: vvc.Inspectable, GlobalTypes: 1 << vvc.TypeVPS,
		LayersOf: func(_ []byte, index int) (uint64, error) {
			if index > 2 {
				return 0, layers.ErrSelection
			}
			return []uint64{0b01, 0b11, 0b10}[index], nil
		},
	}
}

// thin plays a script, and gives the access units that pass. In it, T1 chooses the sublayers up to 1, and O1 an
// output layer set. Other words are access units, with + between the units. A unit is its type, its
// TemporalId, and a ' for layer 1. The result has ! where a key frame is needed, and ? for an error.
func thin(format *wire.Format, script string) (_ string, errs []error) {
	selector := layers.NewSelector(format)
	choice := layers.Choice{MaxTemporalLayer: layers.All, OutputLayerSet: layers.All}
	sets := paramsets.NewStore(format.Codec)
	sets.Clear() // a new version, as a first SPS would make
	var result []string
	for word := range strings.FieldsSeq(script) {
		switch word[0] {
		case 'T':
			choice.MaxTemporalLayer = int(word[1] - '0')
			continue
		case 'O':
			choice.OutputLayerSet = int(word[1] - '0')
			continue
		}
		var units []nalu.Unit
		for name := range strings.SplitSeq(word, "+") {
			header := []byte{byte(strings.Count(name, "'")), types[name[0]]<<3 | (name[1] - '0' + 1)}
			units = append(units, format.Unit(append(header, name...)))
		}
		units, err := selector.Apply(units, nalu.KindsOf(units), &choice, &sets)
		var names []string
		for _, u := range units {
			names = append(names, string(u.Data[nalu.HeaderSize:]))
		}
		if len(names) > 0 {
			result = append(result, strings.Join(names, "+"))
		}
		if err != nil {
			result = append(result, "?")
			errs = append(errs, err)
		}
		if selector.NeedsKeyframe() && !slices.Contains(result, "!") {
			result = append(result, "!")
		}
	}
	return strings.Join(result, " "), errs
}

type rule struct{ name, script, want string }

func follows(t *testing.T, format *wire.Format, rules []rule) {
	t.Helper()
	for _, r := range rules {
		if got, _ := thin(format, r.script); got != r.want {
			t.Errorf("%s:\n got %s\nwant %s", r.name, got, r.want)
		}
	}
}

func TestSublayersFollowH266(t *testing.T) {
	follows(t, newFormat(), []rule{
		{"those above the target go (C.6)", "T1 I0 t2 t1 t2 t0", "I0 t1 t0"},
		{"they go at once", "I0 t1 T0 t1 t0", "I0 t1 t0"},
		{"an IRAP picture adds them all", "T0 I0 t1 T2 I0 t2 t1", "I0 I0 t2 t1"},
		{"but not to its RASL pictures, which refer to earlier ones", "T0 I0 t1 T2 I0 r1 r0 t1", "I0 I0 r0 t1"},
		{"a GDR picture adds none", "T0 I0 T1 G0 t1", "I0 G0 !"},
		{"an STSA picture adds its own", "T0 I0 T2 s1 t2 t1 s2 t2", "I0 s1 t1 s2 t2"},
		{"if the one below passes", "T0 I0 T2 s2 s1 s2", "I0 s1 s2"},
		{"a picture of mixed types adds none", "T0 I0 T1 s1+t1", "I0 !"},
		{"a key frame is needed where none has come for a whole group", "T0 I0 s1 T1 t1 t0 t1 t0", "I0 t0 t0 !"},
		{"a dropped picture takes its SEI along, but leaves APS and EOS", "T0 I0 a0+m0+t1+e0", "I0 a0+e0"},
	})
}

func TestLayersFollowH266(t *testing.T) {
	follows(t, newFormat(), []rule{
		{"those outside the output layer set go (C.6)", "O0 I0+a0'+I0' t0+t0'", "I0 t0"},
		{"a VPS stays whatever its layer", "O2 v0+a0+I0+I0'", "v0+I0'"},
		{"a layer is added at an IRAP picture, which is asked for", "O0 I0+I0' O1 t0+t0' I0+I0' t0+t0'", "I0 t0 ! I0+I0' t0+t0'"},
		{"not before the layers that it may refer to", "O0 I0+I0' O1 t0+I0' t0+t0'", "I0 t0 ! t0"},
	})
}

func TestEVCFollowsItsProfiles(t *testing.T) {
	always := func([]byte) bool { return true }
	nested := newFormat()
	nested.IsNested = always
	follows(t, nested, []rule{{"with nesting, a picture of sublayer 0 adds all", "T0 I0 T2 t1 t2 t0 t1 t2", "I0 t0 t1 t2"}})

	implied := newFormat()
	implied.ImpliesOrder = always
	follows(t, implied, []rule{
		{"a thinned sub-GOP passes (ISO/IEC 23094-1 section 8.3.1)", "T1 I0 t0 t1 t2 t2 t0 t1", "I0 t0 t1 t0 t1"},
		{"one without sublayer 0 after it would get wrong order counts", "T1 I0 t0 t1 t2 t2 t1 t2 I0 t1", "I0 t0 t1 I0 t1"},
	})
}

func TestAChoiceThatCannotBeMetIsReported(t *testing.T) {
	for _, c := range []struct {
		rule
		err error
	}{
		{rule{"an unknown output layer set keeps all", "O3 I0+I0'", "I0+I0' ?"}, layers.ErrSelection},
		{rule{"a key frame shows, once, that a layer is absent", "O2 t0 I0 I0 I0'", "? I0'"}, layers.ErrNothingChosen},
		{rule{"so do 128 other frames", "O2 " + strings.Repeat("t0 ", 128), "?"}, layers.ErrNothingChosen},
	} {
		if got, errs := thin(newFormat(), c.script); got != c.want || !errors.Is(errors.Join(errs...), c.err) {
			t.Errorf("%s: got %s and %v, want %s and %v", c.name, got, errs, c.want, c.err)
		}
	}
}

// RFC 9628 section 4.2 has the rules of the U and P bits.
func TestVP9LayersAreAddedAtSwitchingPoints(t *testing.T) {
	type picture struct {
		spatial, temporal uint8 // that are wanted
		layers.VP9Picture
		predicted [3]bool
		passes    int // frames
	}
	key := layers.VP9Picture{Key: true}
	inter := [3]bool{true, true, true}
	at := func(temporal uint8, up bool) layers.VP9Picture {
		return layers.VP9Picture{Temporal: temporal, SwitchingUp: up}
	}
	for name, pictures := range map[string][]picture{
		"layers go at once":       {{3, 3, key, [3]bool{}, 3}, {2, 3, at(1, false), inter, 2}, {2, 1, at(1, false), inter, 0}},
		"a key picture adds all":  {{1, 1, at(0, false), inter, 1}, {3, 3, key, inter, 3}, {3, 3, at(2, false), inter, 3}},
		"U adds those above":      {{1, 1, key, inter, 1}, {1, 3, at(0, true), inter, 1}, {1, 3, at(2, false), inter, 1}},
		"unless it is dropped":    {{1, 1, key, inter, 1}, {1, 3, at(1, true), inter, 0}, {1, 3, at(2, false), inter, 0}},
		"a frame without P joins": {{1, 1, key, inter, 1}, {3, 1, at(0, false), [3]bool{true, false, true}, 2}},
		"if the one below has":    {{1, 1, key, inter, 1}, {3, 1, at(0, false), [3]bool{true, true, false}, 1}},
	} {
		var selector layers.VP9
		for i, p := range pictures {
			selector.StartPicture(p.spatial, p.temporal, p.VP9Picture)
			passes := 0
			for layer, predicted := range p.predicted {
				if selector.Frame(uint8(layer), predicted) {
					passes++
				}
			}
			if passes != p.passes {
				t.Errorf("%s: %d frames of picture %d pass, want %d", name, passes, i, p.passes)
			}
		}
	}
}
