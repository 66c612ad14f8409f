package mux

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/v3c"
	"gortp/internal/volume"
	"gortp/payload"
)

// Input is one component of a Muxer.
type Input struct {
	Name volume.Name

	// These follow from the caps, and outlast a flush.
	format volume.Format
	framer *volume.Framer // nil before the first caps
	setup  setup

	identity
	backlog
	progress
}

// identity is which component of a parameter set an input is. New caps reset it.
type identity struct {
	identified *v3c.ParameterSet // the set that component and rank come from
	component  v3c.Component
	rank       int
}

// backlog is the frames that wait, and the search for a boundary among them. A flush resets it.
type backlog struct {
	queue   []*frame
	queued  int     // bytes
	cut     int     // frames of the queue that are before the boundary being tried
	verdict verdict // on that boundary
	scan    int     // frames of the queue that have been tried as boundaries
	weight  int     // of the first frame of the last group written
}

// progress is how far an input has come. A flush resets it.
type progress struct {
	lastPTS time.Duration
	latest  time.Duration // the highest PTS, or the end of a gap
	spacing time.Duration // the least time between two frames; zero until known
	frames  int           // received in all
	lost    bool          // the next frame follows a loss
	gaps    bool          // it has said that some frames have no data of this component
	rewound bool          // its time has gone back since the last search
	ended   bool
}

// Configure says what the data that follows is.
func (in *Input) Configure(f volume.Format) error {
	if f.Header.Type != v3c.ParameterSetUnit && f.Header.Type != in.Name.Type {
		return fmt.Errorf("it was given %v data; link that to a pad of its own name", f.Header.Type)
	}
	if old := in.format.Set; old != nil && (f.Set == nil || v3c.SameParameterSet(old.Bytes, f.Set.Bytes)) {
		f.Set = old
	}
	if in.framer == nil || in.format.Codec != f.Codec {
		in.framer = volume.NewFramer(f.Codec)
		in.setup = setup{codec: f.Codec}
	}
	for _, unit := range f.Setup {
		// SDP may carry common atlas data on an atlas's line.
		if nalType := v3c.TypeOf(unit); v3c.IsSEI(nalType) || v3c.IsCommon(nalType) == (in.Name.Type == v3c.CommonAtlas) {
			if !f.Codec.Kind(unit).IsSlice() {
				in.framer.Analyzer.Observe(unit)
			}
			in.setup.announce(unit)
		}
	}
	in.format, in.identified = f, nil
	return nil
}

// Push adds framed NAL units, which it copies. After an error, the group that
// they belong to will be dropped.
func (in *Input) Push(data []byte, pts time.Duration, discont bool) error {
	if in.framer == nil {
		return fmt.Errorf("%v %w", in.Name, ErrNoFormat)
	}
	if pts < 0 {
		pts = in.lastPTS
	}
	units, err := in.format.Framing.Split(nil, bytes.Clone(data))
	in.ended = false
	if in.latest-pts > max(patience, lookAhead*in.spacing) && in.lastPTS > pts {
		err = fmt.Errorf("its time went back from %v to %v", in.lastPTS, pts)
		in.rewind(pts)
	}
	if in.lost = in.lost || discont && in.frames > 0; in.lost {
		in.framer.Close()
	}
	for _, unit := range units {
		if !in.format.Codec.IsUnit(unit) {
			continue
		}
		in.queued += len(unit) + volume.UnitOverhead
		if f := in.framer.Add(unit); f != nil {
			in.enqueue(&frame{Frame: f}, pts)
		}
	}
	if errors.Is(err, nalu.ErrFraming) {
		in.Spoil()
	}
	return err
}

// Spoil says that the data just pushed is damaged.
func (in *Input) Spoil() {
	if len(in.queue) > 0 {
		in.queue[len(in.queue)-1].broken = true
	}
}

// rewind forgets the frames after a time, which would otherwise hold up all that follow them.
func (in *Input) rewind(to time.Duration) {
	for len(in.queue) > 0 && in.queue[len(in.queue)-1].pts > to {
		in.queued -= in.queue[len(in.queue)-1].Size
		in.queue = in.queue[:len(in.queue)-1]
	}
	in.latest, in.cut, in.scan, in.lost, in.rewound = to, 0, 0, true, true
}

func (in *Input) enqueue(f *frame, pts time.Duration) {
	step := (pts - in.lastPTS).Abs()
	f.pts, f.set, f.discont = pts, in.format.Set, in.lost
	f.afterGap = in.spacing > 0 && pts-in.latest > in.spacing*3/2
	if in.frames > 0 && step >= minSpacing && (in.spacing == 0 || step < in.spacing) {
		in.spacing = step
	}
	in.queue = append(in.queue, f)
	in.lastPTS, in.latest, in.lost = pts, max(in.latest, pts), false
	in.frames++
}

// Gap says that the component has no frames before a time, and has lost none.
func (in *Input) Gap(until time.Duration) {
	// A frame at that very time may yet come.
	in.latest, in.gaps = max(in.latest, until-maxTolerance-minSpacing), true
}

// End says that no more data will come.
func (in *Input) End() {
	if in.framer != nil {
		in.framer.Finish()
	}
	in.ended = true
}

func (in *Input) flush() {
	*in = Input{Name: in.Name, progress: progress{latest: payload.NoTime}, format: in.format, setup: in.setup, framer: in.framer}
	if in.framer != nil {
		in.framer.Close()
		in.framer.Discard()
	}
}

func (in *Input) identify(set *v3c.ParameterSet) error {
	header := in.format.Header.WithID(0)
	if header.Type == v3c.ParameterSetUnit {
		header.Type = in.Name.Type
		if i := slices.Index(volume.Names(set.Components), in.Name); i >= 0 {
			header = set.Components[i].Header
		} else if in.Name.Index > 0 || !volume.IsUndeclared(header) {
			return fmt.Errorf("the parameter set declares no %v; use the pad names that v3cdemux gives", in.Name)
		}
	}
	in.identified, in.component = set, v3c.Component{Header: header, Maps: 1}
	switch in.rank = slices.IndexFunc(set.Components, func(c v3c.Component) bool { return c.Header == header }); {
	case in.rank >= 0:
		in.component = set.Components[in.rank]
	case header.Type != v3c.CommonAtlas:
		in.rank = len(set.Components)
	}
	return nil
}

// sparse reports whether a volumetric frame may be without a frame of this component.
func (in *Input) sparse(set *v3c.ParameterSet) bool {
	return in.Name.Type == v3c.CommonAtlas ||
		in.Name.Type == v3c.Atlas && (!set.IsPointCloud() || in.gaps || in.setup.outOfBand)
}

// stands reports whether the group needs the standing frame written before its own.
func (in *Input) stands(synced bool) bool {
	return len(in.setup.standing) > 0 && (in.cut == 0 || !in.queue[0].Key) && (!synced || in.setup.outOfBand)
}

// opens reports whether decoding of this component can begin with the group.
func (in *Input) opens(synced bool) bool {
	if in.Name.Type == v3c.CommonAtlas && (synced || in.frames == 0) {
		return true
	}
	return in.cut > 0 && in.queue[0].Key || in.stands(synced)
}

// damaged reports whether a loss fell among the frames before the cut. A loss
// at a boundary is the later group's if its first frame has fewer units than
// usual, else the earlier group's, unless whole frames are missing between them.
func (in *Input) damaged(set *v3c.ParameterSet) bool {
	for i, f := range in.queue[:in.cut] {
		if f.broken || f.discont && (i > 0 || f.weight() < in.weight) {
			return true
		}
	}
	if in.cut == len(in.queue) || !in.queue[in.cut].discont {
		return false
	}
	next := in.queue[in.cut]
	if in.cut == 0 {
		return in.sparse(set)
	}
	return in.verdict >= allows && !next.afterGap && next.Key && next.weight() >= in.queue[0].weight()
}

// units lists what to write for the frames before the cut.
func (in *Input) units(synced bool) (units [][]byte) {
	if in.stands(synced) {
		units = in.setup.complete(in.setup.standing)
	}
	for i, f := range in.queue[:in.cut] {
		if f.dropDuplicates(); i == 0 && !synced && units == nil {
			units = in.setup.complete(f.Units)
		} else {
			units = append(units, f.Units...)
		}
	}
	return units
}

// retire removes the frames before the cut.
func (in *Input) retire(written bool) {
	if written && in.cut > 0 {
		in.weight = in.queue[0].weight()
	}
	for _, f := range in.queue[:in.cut] {
		in.setup.learn(f, in.Name.Type == v3c.CommonAtlas)
		in.queued -= f.Size
	}
	clear(in.queue[:in.cut])
	in.queue, in.scan, in.cut = in.queue[in.cut:], max(in.scan-in.cut, 0), 0
	if len(in.queue) == 0 && in.framer != nil {
		in.queued = in.framer.PendingSize()
		in.framer.Close()
	}
}
