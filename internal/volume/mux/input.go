package mux

import (
	"fmt"
	"slices"
	"time"

	"gortp/internal/bitstream/v3c"
	"gortp/internal/volume"
)

// MinIdle is how long a source must have been idle before it says so.
const MinIdle = 300 * time.Millisecond

// Input is one component of a Muxer.
type Input struct {
	Name volume.Name

	muxer *Muxer
	source
	identity
	backlog
	progress
	history
	alignment
}

// source is what follows from an input's caps. It outlasts a flush.
type source struct {
	format volume.Format
	framer *volume.Framer // nil before the first caps
	setup  setup
	// updatesSet says that the caps have replaced the V3C parameter set with another.
	updatesSet bool
}

// identity is which component of a parameter set an input is. New caps and a flush reset it.
type identity struct {
	identified *v3c.ParameterSet // the set that component and rank come from
	component  v3c.Component
	rank       int
}

// backlog is the frames that wait, and the search for a boundary among them. A flush resets it.
type backlog struct {
	queue []*frame
	cut   int // how many of them are before the boundary that is being tried
	scan  int // how many of them have been tried as boundaries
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
	pauses  int           // the calls of Pause since the last push
	ended   bool
}

// Configure says what the data that follows is.
func (in *Input) Configure(f volume.Format) error {
	if f.Header.Type != v3c.ParameterSetUnit && f.Header.Type != in.Name.Type {
		return fmt.Errorf("it was given %v data; link that to a pad of its own name", f.Header.Type)
	}
	switch old := in.format.Set; {
	case old == nil:
	case f.Set == nil || v3c.SameParameterSet(old.Bytes, f.Set.Bytes):
		f.Set = old
	default:
		in.updatesSet = true
	}
	if in.framer == nil || in.format.Codec != f.Codec {
		in.framer = volume.NewFramer(f.Codec)
		in.setup = setup{Sets: volume.NewSets(f.Codec)}
	}
	for _, unit := range f.Setup {
		// SDP may carry common atlas data on an atlas's line.
		nalType := v3c.TypeOf(unit)
		if f.Codec == volume.AtlasCodec && !v3c.IsSEI(nalType) && v3c.IsCommon(nalType) != (in.Name.Type == v3c.CommonAtlas) {
			continue
		}
		if f.Codec.Kind(unit).IsParameterSet() {
			in.framer.Analyzer.Observe(unit)
		}
		in.setup.announce(f.Codec, unit)
	}
	in.format = f
	in.identified = nil
	return nil
}

// Push adds framed NAL units, which it copies. Discont says that data was lost
// before them or among them. After an error, their group will be dropped.
func (in *Input) Push(data []byte, pts time.Duration, discont bool) error {
	if in.framer == nil {
		return fmt.Errorf("%v %w", in.Name, ErrNoFormat)
	}
	in.ended = false
	in.pauses = 0
	if pts < 0 {
		pts = in.lastPTS
	} else {
		pts += in.shift
	}
	var timeErr error
	if in.latest-pts > max(patience, lookAhead*in.spacing) && in.lastPTS > pts {
		timeErr = fmt.Errorf("its time went back from %v to %v", in.lastPTS, pts)
		in.rewind(pts)
	}
	if discont && in.frames > 0 {
		in.lost = true
	}
	if in.lost {
		in.framer.Close()
	}
	if err := in.read(data, pts); err != nil {
		return err
	}
	return timeErr
}

// read adds the units of one push. It leaves out those that come once the push alone has passed the limit.
func (in *Input) read(data []byte, pts time.Duration) error {
	maxSize := in.size() + in.muxer.MaxBytes
	maxFrames := len(in.queue) + volume.MaxFrames(in.muxer.MaxBytes)
	cut := false
	err := in.format.Framing.Each(data, func(unit []byte) {
		cut = in.size() > maxSize || len(in.queue) > maxFrames
		if cut || !in.format.Codec.IsUnit(unit) {
			return
		}
		if f := in.framer.Add(in.muxer.newer.Copy(in.format.Codec, unit)); f != nil {
			in.enqueue(f, pts)
		}
	})
	if err != nil || cut {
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

// Gap says that the component has no frames before a time, and has lost none.
func (in *Input) Gap(until time.Duration) {
	// A frame at that very time may yet come.
	in.latest = max(in.latest, until-maxTolerance-minSpacing)
	in.gaps = true
}

// Pause says that no data will come for a while. A group that looks whole then need not wait for the next.
// A second call says that the source itself has been idle for MinIdle, and nothing is lost. Then no group need wait.
func (in *Input) Pause() { in.pauses++ }

// End says that no more data will come.
func (in *Input) End() {
	if in.framer != nil {
		in.framer.Finish()
	}
	in.ended = true
}

// rewind forgets the frames after a time, which would otherwise hold up all that follow them.
func (in *Input) rewind(to time.Duration) {
	for len(in.queue) > 0 && in.queue[len(in.queue)-1].pts > to {
		in.queue = in.queue[:len(in.queue)-1]
	}
	in.backlog = backlog{queue: in.queue}
	in.latest = to
	in.lost = true
	in.rewound = true
}

func (in *Input) enqueue(f *volume.Frame, pts time.Duration) {
	step := (pts - in.lastPTS).Abs()
	if in.frames > 0 && step >= minSpacing && (in.spacing == 0 || step < in.spacing) {
		in.spacing = step
	}
	in.queue = append(in.queue, &frame{Frame: f, pts: pts, set: in.format.Set, offset: in.endOffset(), discont: in.lost, arena: in.muxer.newer})
	in.noteOrigin(in.queue[len(in.queue)-1])
	in.lastPTS = pts
	in.latest = max(in.latest, pts)
	in.lost = false
	in.frames++
}

// endOffset is the offset of the next frame to be queued.
func (in *Input) endOffset() int {
	if len(in.queue) == 0 {
		return 0
	}
	return in.queue[len(in.queue)-1].end()
}

// size is how much the input holds, in the measure of volume.Frame.Size.
func (in *Input) size() (size int) {
	if in.framer != nil {
		size = in.framer.PendingSize()
	}
	if len(in.queue) > 0 {
		size += in.endOffset() - in.queue[0].offset
	}
	return size
}

// retire removes frames from the front of the queue, and keeps what later groups may need of them.
func (in *Input) retire(count int) {
	for _, f := range in.queue[:count] {
		in.setup.learn(f, in.Name.Type)
	}
	clear(in.queue[:count])
	in.queue = in.queue[count:]
	in.cut -= count
	in.scan = max(in.scan-count, 0)
	if count > 0 && len(in.queue) == 0 {
		in.framer.Close()
	}
}

// discardPartial drops what has come of a frame that has no slice yet.
func (in *Input) discardPartial() {
	if in.framer != nil {
		in.framer.Close()
		in.framer.Discard()
	}
}

func (in *Input) flush() {
	*in = Input{Name: in.Name, muxer: in.muxer, source: in.source}
	in.latest = never
	in.discardPartial()
}

func (in *Input) identify(set *v3c.ParameterSet) error {
	header := in.format.Header.WithID(0)
	if header.Type == v3c.ParameterSetUnit { // the caps do not say
		header.Type = in.Name.Type
		if i := slices.Index(volume.Names(set.Components), in.Name); i >= 0 {
			header = set.Components[i].Header
		} else if in.Name.Index > 0 || !volume.IsUndeclared(header) {
			return fmt.Errorf("the parameter set declares no %v; use the pad names that v3cdemux gives", in.Name)
		}
	}
	in.identified = set
	in.component = v3c.Component{Header: header, Maps: 1}
	// Common atlas data goes first, and anything else that is not declared goes last.
	in.rank = slices.IndexFunc(set.Components, func(c v3c.Component) bool { return c.Header == header })
	switch {
	case in.rank >= 0:
		in.component = set.Components[in.rank]
	case header.Type != v3c.CommonAtlas:
		in.rank = len(set.Components)
	}
	return nil
}

// IsImmersiveAtlas reports whether the input is an atlas of MIV, whose frame holds until another comes, if one does.
func (in *Input) IsImmersiveAtlas() bool {
	return in.Name.Type == v3c.CommonAtlas || in.Name.Type == v3c.Atlas && in.format.Set != nil && !in.format.Set.IsPointCloud()
}

// sparse reports whether a volumetric frame may be without a frame of this component.
func (in *Input) sparse() bool {
	return in.Name.Type == v3c.CommonAtlas ||
		in.Name.Type == v3c.Atlas && (!in.identified.IsPointCloud() || in.gaps || in.setup.origin == outOfBand)
}
