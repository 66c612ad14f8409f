package v3csession_test

import (
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/pion/rtp"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/volume"
	"gortp/session"
	"gortp/session/v3csession"
	vt "gortp/test/kit/volumetest"
)

// playback is a player of an atlas and two videos, with what it has given and asked for. The point cloud
// has three groups of eight frames.
type playback struct {
	*v3csession.Player
	plan     *v3csession.Plan
	items    []vt.Item
	sequence map[string]uint16
	frames   map[string][]v3csession.AccessUnit
	requests map[string]bool
	warnings int
}

// maps gives the pictures of a volumetric frame.
var maps = map[string]int{"atlas_0": 1, "geometry_0": 2, "attribute_0": 2}

var played = []string{"atlas_0", "geometry_0", "attribute_0"}

func newPlayback(t *testing.T, units []vt.Unit) *playback {
	p := &playback{
		plan:     plan(t, media(atlas, 5004)+media(geometry, 5006, "a=framerate:50")+media("IAAAAA==", 5008)),
		items:    vt.MustDemux(t, vt.Write(4, units...)),
		sequence: map[string]uint16{}, frames: map[string][]v3csession.AccessUnit{}, requests: map[string]bool{},
	}
	p.Player = v3csession.NewPlayer(p.plan, volume.DefaultMaxBytes)
	p.WaitForKeyframe = true
	p.OnFrame = func(c *v3csession.Component, au *v3csession.AccessUnit) {
		p.frames[c.Name.String()] = append(p.frames[c.Name.String()], *au)
	}
	p.OnKeyframeNeeded = func(c *v3csession.Component) { p.requests[c.Name.String()] = true }
	p.OnWarning = func(string, ...any) { p.warnings++ }
	for _, in := range p.plan.Streams {
		p.Begin(in, in.Formats[0])
	}
	return p
}

// place says which packet it is: of which component, of which volumetric frame in decoding order, and of which unit of a picture.
type place struct {
	name        string
	frame, unit int
}

// play sends each unit in a packet of its own.
func (p *playback) play(lost func(place) bool) {
	counts := map[string]int{}
	for _, item := range p.items {
		name := item.Stream.Name.String()
		i := slices.IndexFunc(p.plan.Streams, func(in *session.Incoming) bool { return in.Name == name })
		if i < 0 {
			continue
		}
		for n, unit := range item.Units {
			p.sequence[name]++
			if !lost(place{name, counts[name] / maps[name], n}) {
				p.Push(p.plan.Streams[i], &session.Packet{PTS: item.PTS, Packet: rtp.Packet{Payload: unit, Header: rtp.Header{
					SequenceNumber: p.sequence[name], Timestamp: uint32(item.PTS * 90000 / time.Second), Marker: n == len(item.Units)-1,
				}}})
			}
		}
		counts[name]++
	}
	p.End()
}

func (p *playback) sent(name string) []vt.Item {
	return slices.DeleteFunc(slices.Clone(p.items), func(item vt.Item) bool { return item.Stream.Name.String() != name })
}

// expect checks that a component has given all but the frames from one place in decoding order up to another.
func (p *playback) expect(t *testing.T, name string, from, to int) {
	t.Helper()
	from, to = from*maps[name], to*maps[name]
	want, got := slices.Delete(p.sent(name), from, to), p.frames[name]
	if len(got) != len(want) {
		t.Fatalf("%s has %d frames, want %d", name, len(got), len(want))
	}
	for i, au := range got {
		if au.PTS != want[i].PTS || au.Key != want[i].Key || au.Corrupted || au.Discontinuous != (i == 0 || i == from && from < to) {
			t.Fatalf("frame %d of %s is %v, key %v, discontinuous %v", i, name, au.PTS, au.Key, au.Discontinuous)
		}
		if !au.Discontinuous && !reflect.DeepEqual(au.Units, want[i].Units) {
			t.Fatalf("frame %d of %s has other units", i, name)
		}
	}
}

func TestAPlayerGivesEveryFrameOfACleanSession(t *testing.T) {
	p := newPlayback(t, vt.PointCloud(t))
	p.play(func(place) bool { return false })
	for _, name := range played {
		p.expect(t, name, 0, 0)
	}
	if len(p.requests) > 0 || p.warnings > 0 {
		t.Errorf("it asked for %v, and warned %d times", p.requests, p.warnings)
	}
}

func TestALatePlayerStartsAtAKeyFrameThatAllComponentsHave(t *testing.T) {
	p := newPlayback(t, vt.PointCloud(t))
	p.play(func(at place) bool { return at.name == "geometry_0" && at.frame < 3 })
	for _, name := range played {
		p.expect(t, name, 0, 8)
	}
}

func TestAComponentGoesOnAtTheNextCommonKeyFrame(t *testing.T) {
	for _, c := range []struct {
		lost     place
		from, to int
	}{
		{place{"atlas_0", 2, 0}, 2, 8}, // though each of its own frames is a key frame
		{place{"geometry_0", 3, 0}, 3, 8},
		{place{"geometry_0", 7, 0}, 7, 8}, // The key frame itself is whole.
		{place{"attribute_0", 9, 0}, 9, 16},
	} {
		p := newPlayback(t, vt.PointCloud(t))
		p.play(func(at place) bool { return at == c.lost })
		for _, name := range played {
			if name == c.lost.name {
				p.expect(t, name, c.from, c.to)
			} else {
				p.expect(t, name, 0, 0)
			}
		}
	}
}

func TestAfterAnOutageAllComponentsGoOnAtOneInstant(t *testing.T) {
	p := newPlayback(t, vt.PointCloud(t))
	p.play(func(at place) bool { return at.frame >= 4 && at.frame < 10 })
	for _, name := range played {
		p.expect(t, name, 4, 16)
	}
	if len(p.requests) != len(played) || p.Stops(p.plan.Components[1]) != 1 {
		t.Errorf("it asked for %v, and counts %d stops", p.requests, p.Stops(p.plan.Components[1]))
	}
}

func TestAKeyFrameThatLacksAUnitIsNoPlaceToGoOn(t *testing.T) {
	p := newPlayback(t, vt.PointCloud(t))
	key := p.sent("geometry_0")[16]
	p.play(func(at place) bool { return at == place{"geometry_0", 8, len(key.Units) - 1} })
	p.expect(t, "geometry_0", 8, 16)
}

func TestTheKeyFrameAfterALossGetsTheParameterSetsThatItLacks(t *testing.T) {
	p := newPlayback(t, vt.PointCloud(t))
	want := p.sent("geometry_0")[16]
	sets := len(want.Units) - 1
	p.play(func(at place) bool {
		if at.name != "geometry_0" || at.frame != 8 {
			return false
		}
		sets--
		return sets >= 0
	})
	if got := p.frames["geometry_0"][16]; got.PTS != want.PTS || !reflect.DeepEqual(got.Units, want.Units) {
		t.Errorf("the frame at %v has %d units, want %d", got.PTS, len(got.Units), len(want.Units))
	}
}

func TestLeadingPicturesThatReferToALossAreLeftOut(t *testing.T) {
	p := newPlayback(t, vt.OpenGOP(t, false, 0, 1, 2, 3, 4, 5, 6, 7))
	p.play(func(at place) bool { return at.name == "geometry_0" && at.frame == 1 })
	count := func(name string) (n int) {
		for _, au := range p.frames[name] {
			if (&volume.Frame{Codec: au.Codec, Units: au.Units}).Has(nalu.SkippedSlice) {
				n++
			}
		}
		return n
	}
	if count("geometry_0") != count("attribute_0")-3 {
		t.Errorf("%d RASL pictures after a loss, and %d without", count("geometry_0"), count("attribute_0"))
	}
}

func TestWithoutWaitingTheFramesAfterALossAreFlagged(t *testing.T) {
	p := newPlayback(t, vt.PointCloud(t))
	p.WaitForKeyframe = false
	p.play(func(at place) bool { return at.name == "geometry_0" && at.frame == 3 })
	if len(p.frames["geometry_0"]) != 46 {
		t.Fatalf("%d frames", len(p.frames["geometry_0"]))
	}
	for i, au := range p.frames["geometry_0"] {
		if au.Corrupted != (i >= 6 && i < 14) {
			t.Errorf("frame %d: corrupted is %v", i, au.Corrupted)
		}
	}
}

func TestTheFramesOfLiveSourcesGetOneTime(t *testing.T) {
	const ms = time.Millisecond
	// Each source has its own start, and stamps its frames a little late. The last two are nearest to different frames of the atlas.
	for _, starts := range [][3]time.Duration{{0, 4 * ms, 8 * ms}, {9 * ms, 0, 3 * ms}, {0, 18 * ms, 22 * ms}} {
		p := newPlayback(t, vt.PointCloud(t))
		for i, item := range p.items {
			if n := slices.Index(played, item.Stream.Name.String()); n >= 0 {
				item.PTS += time.Second + starts[n] + time.Duration(i%3)*ms/2
			}
		}
		p.play(func(at place) bool { return at == place{"geometry_0", 9, 0} })
		times := map[string][]time.Duration{}
		for name, frames := range p.frames {
			for _, au := range frames {
				times[name] = append(times[name], au.PTS)
			}
		}
		if len(times["atlas_0"]) < 23 || len(times["geometry_0"]) != 34 || len(times["attribute_0"]) != 48 {
			t.Errorf("with the starts %v there are the frames %v", starts, times)
		}
		for _, pts := range slices.Concat(times["atlas_0"], times["geometry_0"]) {
			if !slices.Contains(times["attribute_0"], pts) {
				t.Fatalf("with the starts %v, the attributes have no picture at %v", starts, pts)
			}
		}
	}
}

func TestKeyFramesAreAskedForWhileOneWaitsInVainForTheOthers(t *testing.T) {
	p := newPlayback(t, vt.Built(t)["tiles"][:4])
	p.play(func(at place) bool { return at.name == "geometry_0" })
	if p.requests["geometry_0"] {
		t.Errorf("it asks within %v", p.items[len(p.items)-1].PTS)
	}
	p = newPlayback(t, vt.Built(t)["tiles"])
	p.play(func(at place) bool { return at.name == "geometry_0" })
	if !p.requests["geometry_0"] {
		t.Errorf("it asks for %v", p.requests)
	}
}

func TestAPlayerSaysWhyItGivesNothing(t *testing.T) {
	p := newPlayback(t, slices.Repeat(vt.PointCloud(t), 6))
	p.play(func(at place) bool { return at.name == "geometry_0" })
	if len(p.frames) > 0 || p.warnings == 0 {
		t.Errorf("%d components came out, with %d warnings", len(p.frames), p.warnings)
	}
}
