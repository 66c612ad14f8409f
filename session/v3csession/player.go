package v3csession

import (
	"slices"
	"sync/atomic"
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/volume"
	"gortp/payload/v3c"
	"gortp/session"
)

// longWait is how much of a component may be left out before a warning says why.
const longWait = 4 * time.Second

// keyPatience is how long a key frame is held for the others', before they are asked for one.
const keyPatience = 500 * time.Millisecond

// AccessUnit is a whole frame of a component.
type AccessUnit struct {
	Codec volume.Codec
	Units [][]byte
	PTS   time.Duration
	// Key says that decoding can start here, and Discontinuous that frames are missing before it.
	Key, Discontinuous bool
	// Corrupted says that it may depend on a loss, which takes WaitForKeyframe to be off.
	Corrupted bool
}

// Player gives the components of a session frame by frame, for decoders that run beside each other.
// They start at a key frame that all have. One that has lost data goes on at the next such frame,
// and the others go on meanwhile. A sparse atlas needs only a key frame of its own.
type Player struct {
	// OnFrame takes units that are valid until it returns.
	OnFrame          func(*Component, *AccessUnit)
	OnKeyframeNeeded func(*Component)
	OnWarning        func(format string, args ...any)
	// WaitForKeyframe holds back the frames that may depend on a loss.
	WaitForKeyframe bool

	plan     *Plan
	maxBytes int
	tracks   map[*Component]*track
	// dense are the tracks that have every frame. The videos are first, so that an atlas, whose
	// frames may all be key frames, is searched for the one that is nearest to theirs.
	dense []*track
	times frameTimes
}

// track is the state of one component.
type track struct {
	*Component
	depacketizer *Depacketizer
	assembler    assembler
	// sets has what the frames before have brought, for a key frame that lacks it.
	sets *volume.Sets

	// While it is running, keys has the times of its last key frames. While it is not,
	// held has its frames from a key frame on.
	running   bool
	keys      []time.Duration
	held      []*AccessUnit
	heldBytes int

	shift     time.Duration // is added to its times, since it made its key frame meet the others'
	last      time.Duration // the time of the last frame that has gone out
	started   bool          // a frame has gone out
	corrupted bool          // since the last key frame
	resumed   time.Duration // the time of the key frame after the last loss
	stopped   time.Duration // the time of the first frame that has been left out since, or Never
	stops     atomic.Uint64
}

// NewPlayer makes a player that holds at most maxBytes of each component.
func NewPlayer(plan *Plan, maxBytes int) *Player {
	p := &Player{plan: plan, maxBytes: maxBytes, tracks: map[*Component]*track{}, times: newFrameTimes(plan)}
	for _, c := range plan.Components {
		t := &track{Component: c, depacketizer: NewDepacketizer(c, maxBytes), stopped: session.Never, last: session.Never}
		t.assembler = assembler{maxBytes: maxBytes, deliver: func(au *AccessUnit) { p.take(t, au) }}
		t.depacketizer.OnFrame = t.assembler.add
		t.depacketizer.OnWarning = func(format string, args ...any) { p.OnWarning(format, args...) }
		p.tracks[c] = t
		switch {
		case c.Header.Type.IsVideo():
			p.dense = slices.Insert(p.dense, 0, t)
		case !plan.IsSparse(c):
			p.dense = append(p.dense, t)
		}
	}
	return p
}

// IsSparse reports whether a component may lack a frame where the others have one, as the atlases of immersive video do.
func (p *Plan) IsSparse(c *Component) bool {
	return len(c.Streams) == 0 || c.Header.Type == v3c.CommonAtlas || c.Header.Type == v3c.Atlas && !p.Set.IsPointCloud()
}

// Begin prepares for a new source of a stream.
func (p *Player) Begin(in *session.Incoming, f *session.Format) {
	t := p.tracks[p.plan.ComponentOf(in)]
	t.depacketizer.Begin(in, f)
	t.assembler.finish()
	if codec := CodecOf(f); t.sets == nil || codec != t.assembler.codec {
		t.assembler.begin(codec, t.Setup)
		t.sets = volume.NewSets(codec)
		t.running, t.held, t.heldBytes = false, nil, 0
	}
}

// Push takes a packet of a stream that has begun.
func (p *Player) Push(in *session.Incoming, packet *session.Packet) {
	t := p.tracks[p.plan.ComponentOf(in)]
	t.depacketizer.Push(in, packet)
	if packet.Marker {
		t.assembler.finish()
	}
}

// Left gives out the last frame of a stream whose source has gone.
func (p *Player) Left(in *session.Incoming) {
	t := p.tracks[p.plan.ComponentOf(in)]
	t.depacketizer.Flush(in)
	t.assembler.finish()
}

// End gives out the last frames.
func (p *Player) End() {
	for _, c := range p.plan.Components {
		p.tracks[c].depacketizer.End()
		p.tracks[c].assembler.finish()
	}
}

// Stops counts the losses after which a component has had to wait for a key frame. Any thread may call it.
func (p *Player) Stops(c *Component) uint64 { return p.tracks[c].stops.Load() }

func (p *Player) take(t *track, au *AccessUnit) {
	au.PTS += t.shift
	if au.Discontinuous && (p.WaitForKeyframe || !t.running) {
		if t.running && !au.Key {
			t.stops.Add(1)
		}
		t.running, t.keys = false, t.keys[:0]
		t.dropBefore(session.Never)
	}
	switch {
	case t.running:
		p.give(t, au)
	case au.Key || len(t.held) > 0:
		if t.hold(au, p.maxBytes); len(t.held) > 0 && au.PTS-t.held[0].PTS > keyPatience {
			p.askForKeyframes(t)
		}
	default:
		t.sets.Learn(au.Units)
		p.askForKeyframes(t)
	}
	if au.Key {
		p.resume(t)
	}
	if t.stopped = min(t.stopped, au.PTS); t.running {
		t.stopped = session.Never
	} else if au.PTS-t.stopped >= longWait {
		p.OnWarning("%v is left out until all components have a key frame at the same time", t.Name)
	}
}

func (p *Player) askForKeyframes(t *track) {
	if p.plan.IsSparse(t.Component) {
		p.OnKeyframeNeeded(t.Component)
		return
	}
	for _, other := range p.dense {
		p.OnKeyframeNeeded(other.Component)
	}
}

// resume lets the waiting tracks go on if they can, now that one has a key frame.
func (p *Player) resume(t *track) {
	tracks := p.dense
	if p.plan.IsSparse(t.Component) {
		tracks = []*track{t}
	}
	if !slices.ContainsFunc(tracks, func(t *track) bool { return !t.running }) {
		return
	}
	at, found := findCommonKey(tracks, p.times.frame/2)
	if !found {
		return
	}
	if !p.plan.IsSparse(t.Component) {
		p.giveDescribed(at)
	}
	for _, t := range tracks {
		if t.running {
			continue
		}
		held := t.held
		t.running, t.held, t.heldBytes = true, nil, 0
		shift := at - held[0].PTS
		t.shift += shift
		for _, au := range held {
			au.PTS += shift
		}
		if t.started {
			t.resumed = held[0].PTS
		}
		held[0].Units, held[0].Discontinuous = t.sets.Complete(withoutRepeatedSets(held[0])), true
		for _, au := range held {
			p.give(t, au)
		}
	}
}

// giveDescribed gives each atlas that is wholly in the description as one frame, with the first of the others.
func (p *Player) giveDescribed(at time.Duration) {
	for _, c := range p.plan.Components {
		t := p.tracks[c]
		if len(c.Streams) > 0 || t.started || (&volume.Frame{Codec: volume.AtlasCodec, Units: c.Setup}).Count(nalu.Kind.IsSlice) == 0 {
			continue
		}
		t.started = true
		p.OnFrame(c, &AccessUnit{Codec: volume.AtlasCodec, Units: c.Setup, PTS: p.times.share(at, t.last), Key: true, Discontinuous: true})
	}
}

// withoutRepeatedSets leaves out the parameter sets of the description where the stream has them too.
func withoutRepeatedSets(au *AccessUnit) (units [][]byte) {
	last := map[string]int{}
	for i, unit := range au.Units {
		if au.Codec.Kind(unit).IsParameterSet() {
			last[string(unit)] = i
		}
	}
	for i, unit := range au.Units {
		if last[string(unit)] <= i {
			units = append(units, unit)
		}
	}
	return units
}

// findCommonKey drops held frames until each waiting track begins with a key frame that all tracks have, within
// a tolerance. It gives the time of that in a track that is running, or else in any.
func findCommonKey(tracks []*track, tolerance time.Duration) (common time.Duration, found bool) {
	var at time.Duration
	for !found {
		found = true
		for i, t := range tracks {
			key, ok := t.keyFrom(at - tolerance)
			if !ok {
				return 0, false
			}
			if key > at+tolerance {
				at, found = key, false
			}
			if i == 0 || t.running {
				common = key
			}
		}
	}
	return common, true
}

// keyFrom gives the first key frame at or after a time. A track that waits has no more use for the frames before.
func (t *track) keyFrom(from time.Duration) (at time.Duration, ok bool) {
	if t.running {
		if i := slices.IndexFunc(t.keys, func(key time.Duration) bool { return key >= from }); i >= 0 {
			return t.keys[i], true
		}
		return 0, false
	}
	if t.dropBefore(from); len(t.held) == 0 {
		return 0, false
	}
	return t.held[0].PTS, true
}

func (t *track) hold(au *AccessUnit, maxBytes int) {
	t.held = append(t.held, au)
	t.heldBytes += au.size()
	for len(t.held) > 0 && (t.heldBytes > maxBytes || len(t.held) > maxFrames) {
		t.dropBefore(t.held[0].PTS + 1)
	}
}

// dropBefore drops the held frames up to the first key frame at or after a time.
func (t *track) dropBefore(from time.Duration) {
	for len(t.held) > 0 && (!t.held[0].Key || t.held[0].PTS < from) {
		t.sets.Learn(t.held[0].Units)
		t.heldBytes -= t.held[0].size()
		t.held[0] = nil
		t.held = t.held[1:]
	}
}

func (au *AccessUnit) size() int {
	return nalu.Length4.Size(au.Units...) + len(au.Units)*volume.UnitOverhead
}

func (p *Player) give(t *track, au *AccessUnit) {
	t.sets.Learn(au.Units)
	// The RASL pictures of the key frame after a loss refer to what was lost.
	if au.PTS < t.resumed && (&volume.Frame{Codec: au.Codec, Units: au.Units}).Has(nalu.SkippedSlice) {
		return
	}
	au.PTS = p.times.share(max(au.PTS, 0), t.last)
	t.last = au.PTS
	if au.Key {
		t.keys = append(t.keys[max(len(t.keys)-maxFrames, 0):], au.PTS)
	}
	t.corrupted = !au.Key && (t.corrupted || au.Discontinuous)
	au.Corrupted = t.corrupted
	t.started = true
	p.OnFrame(t.Component, au)
}
