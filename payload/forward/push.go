package forward

import (
	"fmt"

	"github.com/pion/rtp"

	"gortp/internal/rtpstream"
	"gortp/payload"
	"gortp/payload/internal/renumber"
)

// suspect is a packet whose jump or new source no second packet has confirmed yet.
type suspect struct {
	renumber.Copy
	skipped bool
}

// place finds a packet's place in the sequence, and goes on with it unless it is a suspect.
func (f *Filter) place(in *packet, skipped bool) {
	place := f.sequence.Next(&in.Header)
	if place.Step == rtpstream.Behind && !f.numbers.Fits(place.Index, in.Timestamp) {
		place = f.sequence.Jump(&in.Header)
	}
	if place.Dismissed {
		f.countStray()
	}
	switch place.Step {
	case rtpstream.Suspect:
		f.suspect.Set(in, in.Payload)
		f.suspect.skipped = skipped
		return
	case rtpstream.Confirmed:
		f.place(&f.suspect.Packet, f.suspect.skipped)
		f.place(in, skipped)
		return
	case rtpstream.NewSource:
		f.Reset()
		f.numbers.Begin(place.Index, false)
	case rtpstream.First, rtpstream.Restart:
		f.Flush()
		f.numbers.Begin(place.Index, place.Step == rtpstream.Restart)
	case rtpstream.Ahead, rtpstream.Behind:
	}
	in.Index, in.Gap = place.Index, place.Missing
	f.stats.Lost += uint64(place.Missing)
	if place.Step == rtpstream.Ahead && !skipped && f.middle.isLike(in) {
		f.takeMiddle(in)
		return
	}
	f.middle.forget()
	f.take(in, skipped)
}

func (f *Filter) countStray() {
	if !f.suspect.skipped {
		f.stats.Dropped[payload.Late]++
	}
}

// take gets the verdicts on a packet that has its place, and has them carried out.
func (f *Filter) take(in *packet, skipped bool) {
	r := &f.report
	if held := f.numbers.Held(); len(held) > 0 && held[0].Index < in.Index-renumber.MaxWait {
		f.format.hurry(r)
		f.carryOut()
	}
	var err error
	switch arrival := f.numbers.Admit(in); {
	case skipped:
		if arrival != renumber.Unwanted {
			f.judgeSkipped(in)
		}
	case arrival == renumber.Unwanted:
		f.stats.Dropped[payload.Late]++
	case len(in.Payload) == 0:
		f.judgePadding(in, arrival)
	case arrival == renumber.Repeated && !f.bitrate.repeats.allow(in.Index, overheadOf(in)+len(in.Payload), f.Limit.Bitrate):
		f.stats.Dropped[payload.Late]++
	case arrival == renumber.Repeated:
		err = f.format.again(in, f.numbers.NoteOf(in.Index), r)
	case arrival == renumber.Overtaken:
		err = f.format.late(in, f.numbers.Around(in), &f.Limit, r)
	default:
		err = f.judgeNewest(in)
	}
	if err != nil {
		f.stats.Dropped[payload.Malformed]++
		r.warn(fmt.Errorf("dropped a malformed packet: %w", err))
	}
	f.carryOut()
}

func (f *Filter) judgeNewest(in *packet) error {
	begins, err := f.format.open(in, &f.report)
	if err != nil {
		return err
	}
	if begins {
		f.carryOut() // the end of a picture can bring new rates
		t := &f.target
		t.limit = f.Limit
		t.layers, t.excess = f.bitrate.choose(&f.Limit, f.format.offered())
		t.keepLower, t.lowerFit = f.KeepLowerLayers, f.bitrate.keepLower
		f.format.aim(t, &f.report)
	}
	err = f.format.next(in, &f.report)
	if f.report.middleHeader > 0 {
		f.middle.remember(in, &f.report)
	}
	return err
}

func (f *Filter) judgeSkipped(in *packet) {
	verdict := renumber.Verdict{Packet: in, Action: renumber.Drop}
	if f.passesSkipped && f.leavesAlone(in.Index) {
		verdict.Action = renumber.Pass
	}
	f.numbers.Apply(&verdict)
}

// isIdle reports whether no limit is set, and none is still in effect.
func (f *Filter) isIdle() bool { return f.Limit == (Limit{}) && f.described == (Limit{}) }

// leavesAlone reports whether a packet and those around it leave as they came.
func (f *Filter) leavesAlone(index rtpstream.Index) bool {
	return f.isIdle() && f.numbers.KeepsNumber(index)
}

// canRepair reports whether a retransmission has its place in the present run. No other may be taken for a jump.
func (f *Filter) canRepair(h *rtp.Header) bool {
	index := f.sequence.Extend(h.SequenceNumber)
	return f.sequence.Expects(h) && (index > f.sequence.Highest() || f.numbers.Fits(index, h.Timestamp))
}

// judgePadding takes a packet without a payload. A thinned stream is better off without it.
func (f *Filter) judgePadding(in *packet, arrival renumber.Arrival) {
	if arrival == renumber.Repeated || f.isIdle() {
		f.report.judge(in, renumber.Pass)
	} else {
		f.report.judge(in, renumber.Drop)
	}
}

// carryOut acts on the format's report, and clears it.
func (f *Filter) carryOut() {
	r := &f.report
	for i := range r.samples {
		if s := &r.samples[i]; s.startsPicture {
			f.bitrate.notePicture(s.timestamp, s.temporal)
			if f.OnPicture != nil {
				f.OnPicture(int(s.temporal), s.key)
			}
		} else {
			f.bitrate.add(s.layer, s.temporal, int(s.bytes), s.own && !f.KeepLowerLayers)
		}
	}
	f.stats.Single += r.single
	f.stats.Aggregation += r.aggregation
	f.stats.Fragment += r.fragment
	f.stats.Units += r.units

	for _, err := range r.warnings {
		f.warn(err)
	}
	if r.needsKeyframe && f.OnKeyframeNeeded != nil {
		f.OnKeyframeNeeded()
	}
	if r.hasEffect && (r.newSets || r.effect != f.described) {
		f.described = r.effect
		if f.OnChange != nil {
			f.OnChange()
		}
	}
	for i := range r.verdicts {
		if r.verdicts[i].Action == renumber.Drop {
			f.stats.Dropped[payload.Layer]++
		}
		f.numbers.Apply(&r.verdicts[i])
	}
	r.clear()
}
