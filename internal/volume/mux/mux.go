// Package mux joins the components of a V3C stream into a sample stream.
//
// Each component's frames queue in an Input. The Muxer lines them up (align.go), finds
// where a group of frames ends (boundary.go), judges what it has lost (loss.go), decides
// which of its frames can be decoded (group.go), and writes those (write.go).
package mux

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"gortp/internal/bitstream/v3c"
	"gortp/internal/volume"
)

// Errors in the use of a Muxer.
var (
	ErrInUse    = errors.New("is already in use")
	ErrNoFormat = errors.New("has data but no caps")
)

// Muxer joins components into a sample stream. No input ever waits for another:
// frames queue up to MaxBytes, and Next gives each group once it is known to be over.
type Muxer struct {
	// MaxBytes bounds a group, and apart from that the frames after it that wait for its end to be certain.
	MaxBytes int
	// Allocate gives the memory for a Group's Data. A call of Next calls it once at most.
	Allocate func(size int) []byte

	inputs    []*Input
	reclaimer volume.Reclaimer
	// The arenas take turns, since a group's first frames come before the last group has left.
	older, newer *volume.Arena
	// set is the parameter set of the oldest frames. Each call of Next finds it again.
	set *v3c.ParameterSet

	// A flush resets these.
	start     time.Duration // of the current group's key frames
	searched  time.Duration // no other group starts at or before this time
	continues bool          // the last group was written to its end
	paused    bool          // and it left at a pause, so more of it may yet come
	length    int           // the volumetric frames of the last group that was

	// Restart resets these.
	started bool // the stream header is out
	warned  bool // of components that have no input
}

// New returns a Muxer with no inputs.
func New() *Muxer {
	allocate := func(size int) []byte { return make([]byte, size) }
	return &Muxer{
		MaxBytes: volume.DefaultMaxBytes, Allocate: allocate,
		older: new(volume.Arena), newer: new(volume.Arena), start: never, searched: never,
	}
}

// Add makes an input for a component.
func (m *Muxer) Add(name volume.Name) (*Input, error) {
	switch {
	case len(m.inputs) >= v3c.MaxComponents:
		return nil, fmt.Errorf("%w: a stream has up to %d components", v3c.ErrTooLarge, v3c.MaxComponents)
	case slices.ContainsFunc(m.inputs, func(in *Input) bool { return in.Name == name }):
		return nil, fmt.Errorf("%v %w", name, ErrInUse)
	}
	in := &Input{Name: name, muxer: m}
	in.flush()
	m.inputs = append(m.inputs, in)
	return in, nil
}

// Remove forgets an input and what it has queued.
func (m *Muxer) Remove(in *Input) {
	m.inputs = slices.DeleteFunc(m.inputs, func(other *Input) bool { return other == in })
}

// Flush drops what an input has queued, as after a seek.
func (m *Muxer) Flush(in *Input) {
	in.flush()
	m.start = never
	m.searched = never
	m.continues = false
}

// Restart makes the next group begin a new sample stream.
func (m *Muxer) Restart() {
	m.started = false
	m.continues = false
	m.warned = false
}

// Reset forgets everything but the inputs' names.
func (m *Muxer) Reset() {
	for _, in := range m.inputs {
		in.source = source{}
		m.Flush(in)
	}
	*m.older, *m.newer = volume.Arena{}, volume.Arena{}
	m.Restart()
}

// Ended reports whether every input has ended.
func (m *Muxer) Ended() bool {
	return !slices.ContainsFunc(m.inputs, func(in *Input) bool { return !in.ended })
}

// Next gives the next group that is over. An error is a wrong set of inputs.
func (m *Muxer) Next() (group Group, ok bool, err error) {
	defer m.noteHeld()
	m.noteHeld()
	frames := 0
	for _, in := range m.inputs {
		frames += len(in.queue)
	}
	tooMany := frames > volume.MaxFrames(m.MaxBytes)
	full := tooMany || m.size() > m.MaxBytes
	m.set = m.parameterSet()
	if !full && (frames == 0 || m.set == nil && !m.Ended()) {
		return Group{}, false, nil
	}
	if err := m.identify(); err != nil {
		return Group{}, false, err
	}
	m.align()
	next, found := m.findBoundary(false)
	if full = full && !found && (tooMany || !m.fitsAround(next)); full {
		next, found = m.findBoundary(true)
	}
	mayWait := !full && !m.Ended()
	if !found && mayWait && !m.pausesAfterGroup() {
		return Group{}, false, nil
	}
	if !found {
		next.at = forever
		for _, in := range m.inputs {
			in.cut = len(in.queue)
		}
		if full {
			return m.dropAll(), true, nil
		}
	}
	group = m.take(span{start: instant{m.start, next.tolerance}, last: m.leaveLeadIn(next), next: next})
	m.swapArenas()
	m.start = next.at
	if m.paused = !found && mayWait; m.paused {
		m.start = never
	}
	return group, true, nil
}

// swapArenas uses the older arena again, unless a frame in it still waits.
func (m *Muxer) swapArenas() {
	if !slices.ContainsFunc(m.inputs, func(in *Input) bool { return len(in.queue) > 0 && in.queue[0].arena == m.older }) {
		m.older.Reset()
		m.older, m.newer = m.newer, m.older
	}
}

// size is that of all that waits.
func (m *Muxer) size() (size int) {
	for _, in := range m.inputs {
		size += in.size()
	}
	return size
}

// fitsAround reports whether the frames on each side of an undecided boundary are within the limit.
// Only the next group's first frames show that a group is over, and they must not count against it.
func (m *Muxer) fitsAround(next instant) bool {
	before := 0
	for _, in := range m.inputs {
		if in.cut > 0 {
			before += in.queue[in.cut-1].end() - in.queue[0].offset
		}
	}
	return next.at != forever && max(before, m.size()-before) <= m.MaxBytes
}

func (m *Muxer) noteHeld() { m.reclaimer.Note(m.size(), m.MaxBytes) }

// dropAll gives up a group that is too large.
func (m *Muxer) dropAll() Group {
	group := Group{
		PTS:     m.earliest() % forever, // zero if there is no whole frame
		Problem: fmt.Errorf("it passes the limit of %d bytes; raise max-size-bytes, or encode shorter groups", m.MaxBytes),
	}
	for _, in := range m.inputs {
		in.retire(in.cut)
		in.discardPartial()
	}
	m.continues = false
	return group
}

// parameterSet is the one that applies to the oldest frames.
func (m *Muxer) parameterSet() (set *v3c.ParameterSet) {
	for _, in := range m.inputs {
		if in.Name.Type == v3c.Atlas {
			// The lead-in belongs to the sequence before.
			for _, f := range in.queue[:min(len(in.queue), lookAhead)] {
				if f.set != nil && f.pts >= m.start-maxTolerance {
					return f.set
				}
			}
		}
		set = cmp.Or(set, in.format.Set)
	}
	return set
}

// identify finds which component each input is, and sorts them as units are written.
func (m *Muxer) identify() error {
	if m.set == nil {
		return errors.New("there is no V3C parameter set: link an atlas whose caps have it in codec_data")
	}
	if !slices.ContainsFunc(m.inputs, func(in *Input) bool { return in.identified != m.set }) {
		return nil
	}
	for i, in := range m.inputs {
		if err := in.identify(m.set); err != nil {
			return err
		}
		for _, other := range m.inputs[:i] {
			if other.component.Header == in.component.Header {
				in.identified = nil
				return fmt.Errorf("%v and %v are the same component; link each stream once", other.Name, in.Name)
			}
		}
	}
	slices.SortStableFunc(m.inputs, func(a, b *Input) int { return cmp.Compare(a.rank, b.rank) })
	return nil
}

// absent names, once, the components that no input carries. A receiver may
// choose to do without some (RFC 10034 section 9.4.1).
func (m *Muxer) absent() error {
	var names []string
	for i, name := range volume.Names(m.set.Components) {
		if !slices.ContainsFunc(m.inputs, func(in *Input) bool { return in.component.Header == m.set.Components[i].Header }) {
			names = append(names, name.String())
		}
	}
	if m.warned || len(names) == 0 {
		return nil
	}
	m.warned = true
	return fmt.Errorf("the stream is written without %s, which its parameter set declares", strings.Join(names, ", "))
}
