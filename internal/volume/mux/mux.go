// Package mux joins the components of a V3C stream into a sample stream.
package mux

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/v3c"
	"gortp/internal/volume"
	"gortp/payload"
)

// unitSizes is the width of the size fields that a Muxer writes. It must be
// chosen before any size is known.
const unitSizes = nalu.Length4

// Errors in the use of a Muxer.
var (
	ErrInUse    = errors.New("is already in use")
	ErrNoFormat = errors.New("has data but no caps")
)

// Group is a group of frames: written out, or dropped.
type Group struct {
	// Data is the next part of the sample stream, or nil if the group was dropped.
	Data []byte
	// PTS is the time of the first frame.
	PTS time.Duration
	// Problem says why the group was dropped, or what a written one is without.
	Problem error
}

// Muxer joins components into a sample stream. No input ever waits for another:
// frames queue up to MaxBytes, and Next gives each group once it is known to be over.
type Muxer struct {
	// MaxBytes bounds the frames that wait.
	MaxBytes int

	inputs   []*Input
	searched time.Duration // no group starts at or before this time
	started  bool          // the stream header is out
	synced   bool          // the last group was written
	warned   bool          // of components that have no input
}

// New returns a Muxer with no inputs.
func New() *Muxer { return &Muxer{MaxBytes: volume.DefaultMaxBytes, searched: payload.NoTime} }

// Add makes an input for a component.
func (m *Muxer) Add(name volume.Name) (*Input, error) {
	switch {
	case len(m.inputs) >= v3c.MaxComponents:
		return nil, fmt.Errorf("%w: a stream has up to %d components", v3c.ErrTooLarge, v3c.MaxComponents)
	case slices.ContainsFunc(m.inputs, func(in *Input) bool { return in.Name == name }):
		return nil, fmt.Errorf("%v %w", name, ErrInUse)
	}
	in := &Input{Name: name, progress: progress{latest: payload.NoTime}}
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
	m.searched, m.synced = payload.NoTime, false
}

// Restart makes the next group begin a new sample stream.
func (m *Muxer) Restart() { m.started, m.synced, m.warned = false, false, false }

// Reset forgets everything but the inputs' names.
func (m *Muxer) Reset() {
	for _, in := range m.inputs {
		*in = Input{Name: in.Name}
		m.Flush(in)
	}
	m.Restart()
}

// Ended reports whether every input has ended.
func (m *Muxer) Ended() bool {
	return !slices.ContainsFunc(m.inputs, func(in *Input) bool { return !in.ended })
}

// Next gives the next group that is over. An error is a wrong set of inputs.
func (m *Muxer) Next() (group Group, ok bool, err error) {
	queued, frames := 0, 0
	for _, in := range m.inputs {
		queued, frames = queued+in.queued, frames+len(in.queue)
	}
	full, ended := queued > m.MaxBytes, m.Ended()
	if frames == 0 && !full {
		return Group{}, false, nil
	}
	set := m.parameterSet()
	if set == nil && !full && !ended {
		return Group{}, false, nil
	}
	if err := m.identify(set); err != nil {
		return Group{}, false, err
	}
	var problem error
	if !m.findCut(set, full) {
		if !full && !ended {
			return Group{}, false, nil
		}
		for _, in := range m.inputs {
			in.cut = len(in.queue)
		}
		if full {
			problem = fmt.Errorf("it passes the limit of %d bytes; raise max-size-bytes, or encode shorter groups", m.MaxBytes)
			for _, in := range m.inputs {
				if in.framer != nil {
					in.framer.Discard()
				}
			}
		}
	}
	return m.take(set, problem), true, nil
}

// parameterSet is the one that applies to the oldest frames.
func (m *Muxer) parameterSet() (set *v3c.ParameterSet) {
	for _, in := range m.inputs {
		if in.Name.Type == v3c.Atlas && len(in.queue) > 0 && in.queue[0].set != nil {
			return in.queue[0].set
		}
		set = cmp.Or(set, in.format.Set)
	}
	return set
}

// identify finds which component each input is, and sorts them as units are written.
func (m *Muxer) identify(set *v3c.ParameterSet) error {
	if set == nil {
		return errors.New("there is no V3C parameter set: link an atlas whose caps have it in codec_data")
	}
	changed := false
	for _, in := range m.inputs {
		if in.identified == set {
			continue
		}
		if err := in.identify(set); err != nil {
			return err
		}
		changed = true
	}
	if !changed {
		return nil
	}
	slices.SortStableFunc(m.inputs, func(a, b *Input) int { return cmp.Compare(a.rank, b.rank) })
	for i, in := range m.inputs {
		for _, other := range m.inputs[:i] {
			if other.component.Header == in.component.Header {
				return fmt.Errorf("%v and %v are the same component; link each stream once", other.Name, in.Name)
			}
		}
	}
	return nil
}

// take removes the frames before each input's cut, and writes them if they are whole.
func (m *Muxer) take(set *v3c.ParameterSet, problem error) Group {
	group := Group{PTS: payload.NoTime}
	for _, in := range m.inputs {
		for _, f := range in.queue[:in.cut] {
			if group.PTS < 0 || f.pts < group.PTS {
				group.PTS = f.pts
			}
		}
	}
	opens := !slices.ContainsFunc(m.inputs, func(in *Input) bool { return !in.opens(m.synced) })
	if problem = cmp.Or(problem, m.check(set, opens)); problem != nil {
		group.Problem = problem
	} else {
		group.Data, group.Problem = m.write(set, opens), m.absent(set)
	}
	m.synced = problem == nil
	for _, in := range m.inputs {
		in.retire(m.synced)
	}
	return group
}

// check says what the frames before the cuts have lost.
func (m *Muxer) check(set *v3c.ParameterSet, opens bool) error {
	frames := 0
	for _, in := range m.inputs {
		if !in.sparse(set) {
			frames = max(frames, (in.cut+in.component.Maps-1)/in.component.Maps)
		}
	}
	for _, in := range m.inputs {
		switch want := frames * in.component.Maps; {
		case !in.sparse(set) && in.cut != want:
			return fmt.Errorf("%v has %d of its %d frames", in.Name, in.cut, want)
		case in.damaged(set):
			return fmt.Errorf("%v lost data", in.Name)
		case !opens && (!m.synced || !in.sparse(set)) && !in.opens(m.synced):
			return fmt.Errorf("%v does not begin with a key frame", in.Name)
		}
	}
	return nil
}

// write gives a group that opens a coded V3C sequence a parameter set. One that
// goes on with an earlier atlas frame has none.
func (m *Muxer) write(set *v3c.ParameterSet, opens bool) []byte {
	size := len(set.Bytes) + volume.UnitOverhead
	for _, in := range m.inputs {
		for _, f := range in.queue[:in.cut] {
			size += f.Size
		}
	}
	data := make([]byte, 0, size)
	if !m.started {
		data, m.started = append(data, v3c.StreamHeader(unitSizes)), true
	}
	if opens {
		data = v3c.AppendUnit(data, unitSizes, v3c.Header{}, set.Bytes)
	}
	for _, in := range m.inputs {
		if units := in.units(m.synced); len(units) > 0 {
			data = v3c.AppendUnit(data, unitSizes, in.component.Header.WithID(set.ID), units...)
		}
	}
	return data
}

// absent names, once, the components that no input carries. A receiver may
// choose to do without some (RFC 10034 section 9.4.1).
func (m *Muxer) absent(set *v3c.ParameterSet) error {
	if m.warned {
		return nil
	}
	var names []string
	for i, name := range volume.Names(set.Components) {
		if !slices.ContainsFunc(m.inputs, func(in *Input) bool { return in.component.Header == set.Components[i].Header }) {
			names = append(names, name.String())
		}
	}
	if m.warned = len(names) > 0; m.warned {
		return fmt.Errorf("the stream is written without %s, which its parameter set declares", strings.Join(names, ", "))
	}
	return nil
}
