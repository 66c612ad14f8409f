package mux_test

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/v3c"
	"gortp/internal/volume"
	"gortp/internal/volume/mux"
	vt "gortp/test/kit/volumetest"
)

// A script says what comes to a muxer, and in which order, such as "cloud; a I0 1 2; g I0 2 1".
//
// It begins with "cloud" or "miv", which "2maps" and a limit in bytes may follow. Each later part names an
// input (a and b are atlases, c is the common atlas, and g, t, o and p are video) and lists what it gets:
//
//	3, 3-7    frames, by their times       I3, i3    an IDR frame with, without parameter sets
//	C3        a CRA frame                  R3, D3    a RASL, a RADL picture
//	W3        a wider IDR atlas frame      3p        with a picture parameter set
//	!3        flagged as after a loss      3x        flagged as damaged
//	3h, 3t    with its first, last slice   3e        with an end of sequence
//	sdp:I0    caps that carry a frame      wide:     caps with a wider parameter set
//	~8        a gap until then             $, flush  the end of the input, a flush
//	_         a pause
//
// The outcome lists the groups, and "end" where all inputs were ended. A group is its V3C units, with
// "s" for parameter sets, "e" for an end of sequence and "B" for a BLA picture. It begins with "!" if it
// does not go on from the one before, and ends with the inputs at fault, such as "-g".
type script struct {
	t      *testing.T
	set    vt.Set
	muxer  *mux.Muxer
	inputs map[string]*mux.Input
	groups []mux.Group
	log    []string
	out    []byte
}

var (
	scriptNames = map[string]string{"a": "atlas_0", "b": "atlas_1", "c": "common_atlas", "g": "geometry_0", "t": "attribute_0", "o": "occupancy_0", "p": "packed_0"}
	letters     = map[uint32]string{
		vt.AtlasUnit: "a", vt.AtlasUnit | vt.SecondAtlas: "b", vt.CommonAtlasUnit: "c",
		vt.GeometryUnit: "g", vt.AttributeUnit: "t", vt.OccupancyUnit: "o", vt.PackedUnit: "p",
	}
	frameToken = regexp.MustCompile(`^(!?)([IiCRDW]?)([\d.]+)(?:-(\d+))?([xhtep]*)$`)
	videoSets  [][]byte
)

func newScript(t *testing.T) *script {
	if videoSets == nil {
		videoSets = vt.OpenGOP(t, false)[2].Parts[:3]
	}
	return &script{t: t, set: vt.Set{CodecGroup: 1, Atlases: 1, Maps: 1}, muxer: mux.New(), inputs: map[string]*mux.Input{}}
}

func play(t *testing.T, text string) *script {
	t.Helper()
	s := newScript(t)
	parts := strings.Split(text, ";")
	for word := range strings.FieldsSeq(parts[0]) {
		switch word {
		case "cloud":
		case "miv":
			s.set.Toolset = 64
		case "2maps":
			s.set.Maps = 2
		default:
			s.muxer.MaxBytes, _ = strconv.Atoi(word)
		}
	}
	for _, part := range parts[1:] {
		s.add(strings.Fields(part)[0])
	}
	for letter := range s.inputs {
		s.configure(letter, s.set, nil)
	}
	for _, part := range parts[1:] {
		words := strings.Fields(part)
		for _, word := range words[1:] {
			s.do(words[0], word)
		}
	}
	return s.finish()
}

func (s *script) finish() *script {
	s.log = append(s.log, "end")
	for _, in := range s.inputs {
		in.End()
	}
	s.drain()
	return s
}

func (s *script) must(err error) {
	if err != nil {
		s.t.Fatal(err)
	}
}

func (s *script) add(letter string) {
	switch letter {
	case "b":
		s.set.Atlases = 2
	case "t":
		s.set.Attributes = 1
	case "o":
		s.set.Occupancy = true
	}
	if s.inputs[letter] == nil {
		name, _ := volume.ParseName(scriptNames[letter])
		in, err := s.muxer.Add(name)
		s.must(err)
		s.inputs[letter] = in
	}
}

func (s *script) configure(letter string, set vt.Set, setup [][]byte) {
	in := s.inputs[letter]
	f := volume.Format{Codec: volume.H265, Framing: nalu.Length4}
	if in.Name.Type.IsAtlas() {
		parsed, err := v3c.ParseParameterSet(set.Unit().Parts[0])
		s.must(err)
		f = volume.Format{Framing: nalu.Length4, Set: parsed, Setup: setup}
	}
	s.must(in.Configure(f))
}

func timeOf(text string) time.Duration {
	frames, _ := strconv.ParseFloat(text, 64)
	return time.Duration(frames * float64(frameTime))
}

func (s *script) do(letter, word string) {
	in := s.inputs[letter]
	switch token := frameToken.FindStringSubmatch(strings.TrimPrefix(word, "sdp:")); {
	case word == "_":
		in.Pause()
	case word == "$":
		in.End()
	case word == "flush":
		s.muxer.Flush(in)
	case word == "wide:":
		wide := s.set
		wide.Width = 64
		s.configure(letter, wide, nil)
	case word[0] == '~':
		in.Gap(timeOf(word[1:]))
	case token == nil:
		s.t.Fatalf("%q is not a word of a script", word)
	case strings.HasPrefix(word, "sdp:"):
		s.configure(letter, s.set, frameUnits(in.Name.Type, token[2], "sdp", token[5]))
	case token[4] != "":
		first, _ := strconv.Atoi(token[3])
		last, _ := strconv.Atoi(token[4])
		for i := first; i <= last; i++ {
			s.do(letter, fmt.Sprint(token[2], i))
		}
	default:
		units := frameUnits(in.Name.Type, token[2], token[3], token[5])
		if err := in.Push(nalu.Length4.Append(nil, units...), timeOf(token[3]), token[1] == "!"); err != nil {
			s.log = append(s.log, "error")
		}
		if strings.Contains(token[5], "x") {
			in.Spoil()
		}
	}
	s.drain()
}

// frameUnits makes a frame whose slices have just enough of a header, and end with a label.
func frameUnits(component v3c.UnitType, kind, label, options string) (units [][]byte) {
	var sets, parts [][]byte
	var end []byte
	key := strings.ContainsAny(kind, "IiCW")
	switch component {
	case v3c.CommonAtlas:
		sets = [][]byte{vt.CASPS()}
		parts = [][]byte{vt.CommonFrame(map[bool]int{false: 1}[key])}
	case v3c.Atlas:
		sets = [][]byte{vt.WiderASPS(map[string]uint32{"W": 64}[kind], 0), vt.AFPS(false)}
		parts = vt.Tiles(false, key, 0, 0)
		if kind == "C" {
			parts[0][0] = v3c.TypeCRA << 1
		}
		end = []byte{v3c.TypeEOS << 1, 1}
	default:
		nalType := map[string]byte{"": 1, "D": 7, "R": 9, "I": 19, "i": 19, "C": 21}[kind]
		sets = videoSets
		parts = [][]byte{{nalType << 1, 1, 0xff, 0xff, 0xff}, {nalType << 1, 1, 0x7f}}
		end = []byte{36 << 1, 1}
	}
	switch {
	case key && kind != "i":
		units = slices.Clone(sets)
	case strings.Contains(options, "p"):
		units = slices.Clone(sets[len(sets)-1:])
	}
	if strings.Contains(options, "t") {
		parts = parts[1:]
	}
	if strings.Contains(options, "h") {
		parts = parts[:1]
	}
	for _, part := range parts {
		units = append(units, append(part, "#"+label...))
	}
	if strings.Contains(options, "e") {
		units = append(units, end)
	}
	return units
}

func label(slice []byte) string { return string(slice[bytes.LastIndexByte(slice, '#')+1:]) }

func (s *script) drain() {
	for {
		group, ok, err := s.muxer.Next()
		s.must(err)
		if !ok {
			return
		}
		var words []string
		if group.Data == nil {
			words = append(words, "drop")
		} else {
			before := len(vt.Read(s.t, s.out))
			s.out = append(s.out, group.Data...)
			for _, unit := range vt.Read(s.t, s.out)[before:] {
				words = append(words, s.outline(unit))
			}
			if group.Discont && before > 0 {
				words[0] = "!" + words[0]
			}
		}
		for _, name := range group.Faulty {
			for letter, in := range s.inputs {
				if in.Name == name {
					words = append(words, "-"+letter)
				}
			}
		}
		s.groups = append(s.groups, group)
		s.log = append(s.log, strings.Join(words, " "))
	}
}

func (s *script) outline(unit vt.Unit) string {
	if unit.Header == 0 {
		if bytes.Equal(unit.Parts[0], s.set.Unit().Parts[0]) {
			return "set"
		}
		return "wide"
	}
	letter := letters[unit.Header]
	codec := volume.H265
	if slices.Contains([]string{"a", "b", "c"}, letter) {
		codec = volume.AtlasCodec
	}
	var words []string
	for _, part := range unit.Parts {
		switch kind := codec.Kind(part); {
		case kind.IsParameterSet():
			words = append(words, "s")
		case kind == nalu.End:
			words = append(words, "e")
		case codec == volume.H265 && part[0]>>1 == 16:
			words = append(words, "B"+label(part))
		default:
			words = append(words, label(part))
		}
	}
	words = slices.Compact(words)
	if len(words) > 12 {
		words = []string{words[0], words[1], "..", words[len(words)-1]}
	}
	return letter + "(" + strings.Join(words, " ") + ")"
}

// story is a script, why it matters, and its outcome.
type story struct{ why, script, want string }

func tell(t *testing.T, stories []story) {
	for _, c := range stories {
		t.Run(c.why, func(t *testing.T) {
			if got := strings.Join(play(t, c.script).log, " | "); got != c.want {
				t.Errorf("%s\n got %s\nwant %s", c.script, got, c.want)
			}
		})
	}
}
