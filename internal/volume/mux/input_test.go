package mux_test

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/v3c"
	"gortp/internal/volume"
	"gortp/internal/volume/mux"
	"gortp/test/kit/testfiles"
	vt "gortp/test/kit/volumetest"
)

// open starts a script with atlas a and video g, for a test to feed.
func open(t *testing.T, letters ...string) *script {
	s := newScript(t)
	for _, letter := range append(letters, "a", "g") {
		s.add(letter)
	}
	for letter := range s.inputs {
		s.configure(letter, s.set, nil)
	}
	return s
}

func (s *script) push(letter string, at time.Duration, units ...[]byte) {
	s.must(s.inputs[letter].Push(nalu.Length4.Append(nil, units...), at, false))
	s.drain()
}

func (s *script) expect(want string) {
	s.t.Helper()
	if got := strings.Join(s.finish().log, " | "); got != want {
		s.t.Errorf("\n got %s\nwant %s", got, want)
	}
}

func videoFrame(kind, label string) [][]byte { return frameUnits(v3c.Geometry, kind, label, "") }

func fails(t *testing.T, err error, phrase string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), phrase) {
		t.Errorf("got %v, want an error with %q", err, phrase)
	}
}

func TestWrongUseIsNamed(t *testing.T) {
	m := mux.New()
	for i := range v3c.MaxComponents + 1 {
		if _, err := m.Add(volume.Name{Type: v3c.Attribute, Index: i}); (err != nil) != (i == v3c.MaxComponents) {
			t.Fatalf("input %d: %v", i, err)
		}
	}
	s := open(t)
	if _, err := s.muxer.Add(s.inputs["g"].Name); !errors.Is(err, mux.ErrInUse) {
		t.Errorf("a name twice: %v", err)
	}
	fails(t, s.inputs["g"].Configure(volume.Format{Header: v3c.Header{Type: v3c.Attribute}}), "given attribute data")
	second, _ := s.muxer.Add(volume.Name{Type: v3c.Geometry, Index: 1})
	fails(t, second.Push(nil, 0, false), "no caps")
	s.must(second.Configure(volume.Format{Codec: volume.H265, Header: v3c.Header{Type: v3c.Geometry}}))
	s.must(s.inputs["g"].Push(nalu.Length4.Append(nil, videoFrame("I", "0")...), 0, false))
	_, _, err := s.muxer.Next()
	fails(t, err, "are the same component")
	s.muxer.Remove(second)

	for _, name := range []volume.Name{{Type: v3c.Packed, Index: 1}, {Type: v3c.Occupancy}} {
		in, _ := s.muxer.Add(name)
		_, _, err = s.muxer.Next()
		fails(t, err, "declares no "+name.String())
		s.muxer.Remove(in)
	}
}

func TestProblemsSayWhatWasLost(t *testing.T) {
	for script, want := range map[string]string{
		"cloud; a I0 1; g 0 1":                     "geometry_0 does not begin with a key frame",
		"cloud; a I0 1; g 1":                       "geometry_0 has 1 of its 2 frames",
		"miv; a I0 I4; g I0 C4 R2 !R3":             "dropped the frames of a group before its key frame at 160ms: geometry_0 lost data",
		"miv; a I0 I4; g I0 C4 R2 R1 R3 5x":        "dropped the frames of a group after its key frame at 160ms: geometry_0 lost data",
		"miv; a I0 I4; g I0 C4 R2 R1 R3 5 I6; a $": "",
	} {
		groups := play(t, script).groups
		if last := groups[len(groups)-1].Problem; last == nil && want != "" || last != nil && last.Error() != want {
			t.Errorf("%s: %v, want %q", script, last, want)
		}
	}
}

func TestAGroupHasTheTimeOfItsFirstFrame(t *testing.T) {
	var times []time.Duration
	for _, group := range play(t, "miv; a I4 I8; g C4 R2 R3 5 C8 R6 R7").groups {
		times = append(times, group.PTS/frameTime)
	}
	if !slices.Equal(times, []time.Duration{4, 6}) {
		t.Errorf("the groups are at the frames %d", times)
	}
}

func TestOddBuffers(t *testing.T) {
	s := open(t)
	s.inputs["g"].Spoil()
	s.push("a", frameTime, frameUnits(v3c.Atlas, "I", "1", "")...)
	s.push("a", -1, frameUnits(v3c.Atlas, "", "untimed", "")...)
	s.push("g", frameTime, append(videoFrame("I", "1"), []byte{}, []byte{2})...)
	s.push("g", -1, videoFrame("", "untimed")...)
	s.expect("end | set a(s 1 untimed) g(s 1 untimed)")
	if s.groups[0].PTS != frameTime {
		t.Errorf("a buffer without a time moves the group to %v", s.groups[0].PTS)
	}

	s = open(t)
	s.do("a", "I0")
	fails(t, s.inputs["g"].Push(append(nalu.Length4.Append(nil, videoFrame("I", "0")...), 0, 0), 0, false), "inside a length")
	s.expect("end | drop -g")
}

func TestUnitsAfterTheLastSliceAreWrittenAtTheEnd(t *testing.T) {
	s := open(t)
	s.do("a", "I0")
	s.push("g", 0, append(videoFrame("I", "0"), []byte{39 << 1, 1, '#', 'S', 'E', 'I'})...)
	s.expect("end | set a(s 0) g(s 0 SEI)")
}

func TestCapsMayChange(t *testing.T) {
	s := newScript(t)
	s.add("a")
	s.add("g")
	s.configure("a", s.set, nil)
	s.must(s.inputs["g"].Configure(volume.Format{Codec: volume.H264}))
	s.configure("g", s.set, nil)
	s.must(s.inputs["a"].Configure(volume.Format{Framing: nalu.Length4})) // without a parameter set
	s.do("a", "I0")
	s.do("g", "I0")
	s.expect("end | set a(s 0) g(s 0)")
}

func TestOneAtlasMayBringTheParameterSetForAll(t *testing.T) {
	s := newScript(t)
	for _, letter := range []string{"a", "b", "g"} {
		s.add(letter)
	}
	s.must(s.inputs["a"].Configure(volume.Format{Framing: nalu.Length4}))
	s.configure("g", s.set, nil)
	s.do("a", "I0")
	s.do("g", "I0")
	s.configure("b", s.set, nil)
	s.do("b", "I0")
	s.expect("end | set a(s 0) g(s 0) b(s 0)")
}

func TestOutOfBandUnitsGoWhereTheyBelong(t *testing.T) {
	s := open(t, "c")
	sei := []byte{v3c.TypePrefixESEI << 1, 1, '#', 'S', 'E', 'I'}
	all := slices.Concat(frameUnits(v3c.Atlas, "I", "a", "e"), frameUnits(v3c.CommonAtlas, "I", "c", ""), [][]byte{sei, {60 << 1, 1, '#', '?'}})
	all[3] = append(all[3], 0x80) // an end of sequence, long enough to be stored
	s.configure("c", s.set, all)
	s.configure("a", s.set, all)
	s.do("g", "I0")
	s.do("g", "I1")
	s.do("a", "i1") // which needs the parameter sets of the caps
	s.expect("end | set c(s SEI c) a(s SEI a) g(s 0) | set c(s SEI c) a(1) g(s 1)")
}

func TestOutOfBandTilesAreKeptOnceAndBounded(t *testing.T) {
	for count, want := range map[int]int{3: 3, 2 * v3c.MaxTiles: v3c.MaxTiles} {
		s := open(t)
		var tiles [][]byte
		for i := range count {
			tiles = append(tiles, append(vt.Tiles(false, true, 0, 0)[0], byte(i>>8), byte(i)))
		}
		s.configure("a", s.set, slices.Concat(tiles, tiles))
		s.do("g", "I0")
		if got := len(vt.Read(t, s.finish().out)[1].Parts); got != want {
			t.Errorf("%d of %d tiles are written, want %d", got, count, want)
		}
	}
}

func TestOnlyParameterSetsAreTakenForRepeats(t *testing.T) {
	s := open(t)
	s.do("a", "I0")
	sei := []byte{39 << 1, 1, 5}
	units := [][]byte{sei, sei}
	for i := range volume.MaxSetupUnits {
		units = append(units, []byte{32 << 1, 1, 0, byte(i)})
	}
	// Past the limit no more are compared, which would take quadratic time.
	units = slices.Concat(units, videoSets, videoFrame("I", "0"))
	s.push("g", 0, units...)
	if got := len(vt.Read(t, s.finish().out)[2].Parts); got != len(units) {
		t.Errorf("%d of %d units are written", got, len(units))
	}
}

func TestUnitsThatAreNoFrameCountAgainstTheLimit(t *testing.T) {
	s := open(t)
	s.set.Toolset = 64
	s.configure("a", s.set, nil)
	s.muxer.MaxBytes = 20_000
	for _, step := range [][2]string{{"a", "I0"}, {"a", "~9"}, {"g", "I0"}, {"g", "1"}, {"g", "I2"}, {"g", "3"}} {
		s.do(step[0], step[1])
	}
	filler := append([]byte{42 << 1, 1}, bytes.Repeat([]byte{0xff}, 12_000)...)
	for range 4 {
		s.push("a", 0, filler)
	}
	s.expect("set a(s 0) g(s 0 1) | drop | drop | end")
}

func TestTheLimitEndsTheWaitForAParameterSet(t *testing.T) {
	s := newScript(t)
	s.add("a")
	s.add("g")
	s.configure("g", s.set, nil)
	s.do("g", "I0")
	s.muxer.MaxBytes = 100
	_, _, err := s.muxer.Next()
	fails(t, err, "no V3C parameter set")
}

func TestAnInputWithoutCapsEndsAndIsFlushed(t *testing.T) {
	s := open(t)
	s.add("c")
	s.muxer.Flush(s.inputs["c"])
	s.do("a", "I0")
	s.do("g", "I0")
	s.expect("end | set a(s 0) g(s 0)")
}

func TestWaitingAllocatesNothing(t *testing.T) {
	s := open(t, "o", "t")
	s.do("a", "I0")
	if n := testing.AllocsPerRun(10, func() { _, _, _ = s.muxer.Next() }); n > 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestAVVCSequenceIsEndedBeforeACRAPictureThatFollowsALoss(t *testing.T) {
	video, _ := nalu.AnnexB.Split(nil, testfiles.Read(t, testfiles.Sample(t, "vvc/randomaccess.266")))
	stream := vt.Write(4, vt.Set{CodecGroup: 3, Toolset: 64, Atlases: 1, Maps: 1}.Unit(),
		vt.Unit{Header: vt.AtlasUnit, Parts: slices.Repeat(vt.Atlas(false, 0), 2)}, vt.Unit{Header: vt.GeometryUnit, Parts: video})
	out, _ := mustMux(t, lose(vt.MustDemux(t, stream), true, func(it vt.Item) bool { return it.Has(nalu.SkippedSlice) && it.Picture.Order == 20 }))
	units := vt.Read(t, out)
	last := units[len(units)-1].Parts
	if len(units) != 6 || !bytes.Equal(last[0], []byte{0, 21<<3 | 1}) || slices.ContainsFunc(last, volume.H266.IsLeading) {
		t.Errorf("%d units, and the last begins with %x", len(units), last[0])
	}
}

func TestAnH264UnitOfOneByteSurvivesASplice(t *testing.T) {
	units := vt.Built(t)["h264-separate-maps"]
	items := lose(vt.MustDemux(t, vt.Write(4, units...)), true, func(it vt.Item) bool { return within(it, 20, 21) })
	for _, it := range items {
		if it.Key && it.Codec == volume.H264 {
			it.Units = append(slices.Clone(it.Units), []byte{10})
		}
	}
	if out, _ := mustMux(t, items); len(vt.Read(t, out)) != len(units)-6 {
		t.Errorf("%d units", len(vt.Read(t, out)))
	}
}
