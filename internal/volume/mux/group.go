package mux

import (
	"fmt"
	"slices"
	"time"

	"gortp/internal/volume"
)

// Group is a group of frames: written out, or dropped wholly or in part.
type Group struct {
	// Data is the next part of the sample stream, or nil if the group was dropped.
	Data []byte
	// PTS is the time of the first frame.
	PTS time.Duration
	// Period is the usual time between its volumetric frames, or 0 if it has too few to tell.
	Period time.Duration
	// Discont says that Data does not go on from the last group's.
	Discont bool
	// Problem says why the group was dropped, or what a written one is without.
	Problem error
	// Faulty are the components that cost the group some or all of its frames.
	Faulty []volume.Name
}

// take removes the frames before each input's cut, and writes as many as can be decoded.
func (m *Muxer) take(s span) Group {
	group := Group{PTS: m.earliest()}
	if s.start.at == never { // the stream began in the middle of a group
		s.start.at = group.PTS
	}
	for _, in := range m.inputs {
		in.noteKey(s)
	}
	s.spliced = m.spliced(s)
	continued := m.continues
	for _, in := range m.inputs {
		if _, inLeadIn := in.damage(s); inLeadIn {
			m.continues = false
		}
	}
	if !m.continues {
		s.start.at = m.entry(s)
	}
	hasLeadIn := s.start.isAfter(group.PTS)
	m.followThinning(s)
	losses := m.assess(s)
	if !m.continues {
		for _, in := range m.inputs {
			in.retire(in.first(s))
		}
	}
	m.requireKeys(s, losses)
	m.requireStep(s, losses)

	var worst loss
	for i, l := range losses {
		// A lead-in that was of no use anyway is no further loss.
		if l.part == nothing || l.part == leadIn && (!continued || !hasLeadIn) {
			continue
		}
		group.Faulty = append(group.Faulty, m.inputs[i].Name)
		if l.part > worst.part {
			worst = l
		}
	}

	length, period := m.measure()
	group.Period = period
	group.Discont = !m.continues
	var pieces []piece
	switch {
	case worst.part < body:
		pieces = m.layOut(s, forever)
		group.Problem = partly("before", worst.reason, s)
		if !m.continues {
			group.PTS = max(group.PTS, s.start.at)
		}
	case worst.part == body && m.continues && hasLeadIn && !m.interleavesMaps():
		pieces = m.layOut(s, s.start.at)
		group.Problem = partly("after", worst.reason, s)
	default:
		group.Problem = worst.reason
	}
	if group.Problem == nil {
		group.Problem = m.absent()
	}
	m.continues = worst.part < body
	if m.continues {
		m.length = length
	}
	for i, in := range m.inputs {
		in.endGroup(s, losses[i])
	}
	if pieces != nil {
		group.Data = m.write(pieces)
	}
	return group
}

func partly(side string, reason error, s span) error {
	if reason == nil {
		return nil
	}
	return fmt.Errorf("dropped the frames of a group %s its key frame at %v: %w", side, s.start.at, reason)
}

func (m *Muxer) spliced(s span) bool {
	flagged := 0
	for _, in := range m.inputs {
		switch key := in.key(s); {
		case key == nil:
		case !key.discont:
			return false
		default:
			flagged++
		}
	}
	return flagged > 1
}

// earliest is the time of the first frame before the cuts.
func (m *Muxer) earliest() time.Duration {
	at := forever
	for _, in := range m.inputs {
		earliest, _ := extent(in.group())
		at = min(at, earliest)
	}
	return at
}

// measure counts the group's volumetric frames, and gives the time between them. It goes by the component that has the most.
func (m *Muxer) measure() (length int, period time.Duration) {
	in := slices.MaxFunc(m.inputs, func(a, b *Input) int { return a.volumetricFrames(a.cut) - b.volumetricFrames(b.cut) })
	if in.cut > 1 {
		earliest, latest := extent(in.group())
		period = (latest - earliest) * time.Duration(in.component.Maps) / time.Duration(in.cut-1)
	}
	return in.volumetricFrames(in.cut), period
}

// entry gives the time from which all components can be decoded without the group before.
func (m *Muxer) entry(s span) time.Duration {
	at := never
	for _, in := range m.inputs {
		at = max(at, in.entry(s))
	}
	return at
}

// requireKeys adds to the losses the components that cannot be decoded from the start of the group.
// A sparse one may go on with a sequence that began in an earlier group, and so may any after a pause.
func (m *Muxer) requireKeys(s span, losses []loss) {
	for i, in := range m.inputs {
		if in.opens(s, m.continues) || m.continues && (in.sparse() || m.paused) {
			continue
		}
		if losses[i].part < body {
			losses[i].reason = fmt.Errorf("%v does not begin with a key frame", in.Name)
		}
		losses[i].part = keys
	}
}

// interleavesMaps reports whether a volumetric frame takes more of some video than a key picture.
func (m *Muxer) interleavesMaps() bool {
	return slices.ContainsFunc(m.inputs, func(in *Input) bool { return in.component.Maps > 1 })
}

// endGroup removes the frames before the cut.
func (in *Input) endGroup(s span, l loss) {
	in.keyedGroups++
	if in.key(s) == nil {
		in.keyedGroups = 0
	}
	if in.cut > 0 {
		_, in.shown = extent(in.group())
	}
	in.hurt = l.part != nothing
	in.retire(in.cut)
}
