package nal

import (
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/payload"
)

// EveryKeyframe is the RepeatInterval that repeats parameter sets at each IRAP or GDR picture.
const EveryKeyframe time.Duration = -1

// RepeatParameterSets sends the parameter sets with the next access unit.
func (p *Packetizer) RepeatParameterSets() { p.sets.Repeat() }

// RepeatParameterSetsAtKeyframe sends the parameter sets with the next key
// picture, which is the answer to a PLI (section 8.1).
func (p *Packetizer) RepeatParameterSetsAtKeyframe() { p.keyRequested = true }

func (p *Packetizer) addSets(units []unit, at payload.Timing, next *unit) []unit {
	if p.parts.begun {
		p.sets.Delivered(units)
		return units
	}
	p.repeatIfDue(units, at.PTS)
	if next != nil {
		return p.sets.CompleteStart(units, &p.selector)
	}
	return p.sets.Complete(units, &p.selector)
}

func (p *Packetizer) repeatIfDue(units []unit, now time.Duration) {
	if p.RepeatInterval == 0 && !p.keyRequested {
		return
	}
	kinds := nalu.KindsOf(units)
	if kinds&nalu.KeyKinds != 0 && (p.RepeatInterval < 0 || p.keyRequested) {
		p.sets.Repeat()
		p.keyRequested = p.keyRequested && !kinds.IsKey()
	}
	if p.RepeatInterval > 0 {
		p.repeatByInterval(kinds, now)
	}
}

func (p *Packetizer) repeatByInterval(kinds nalu.KindSet, now time.Duration) {
	if p.Clock != nil {
		now = p.Clock(now)
	}
	if now < 0 || !kinds.HasSlice() {
		return
	}
	due := p.repeated < 0 || now-p.repeated >= p.RepeatInterval
	if due {
		p.sets.Repeat()
	}
	if due || kinds.Has(nalu.SequenceSet) {
		p.repeated = now
	}
}
