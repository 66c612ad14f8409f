package inspect

import (
	"cmp"
	"fmt"
	"slices"

	"gortp/capture"
	"gortp/payload"
)

const (
	// maxListed bounds the events of one kind that a stream lists, and maxReportListed those of a report.
	maxListed, maxReportListed = 200, 50_000
	// noticeable is the shortest time without pictures, or without a layer, that is an event. After a loss it is half that.
	noticeable = payload.ClockRate / 2
)

// Event is something that happened to a stream, and that breaks no rule.
type Event struct {
	Kind string `json:"kind"`
	// Seconds is its time since the stream's first packet, and Duration how long it lasted.
	Seconds  float64 `json:"seconds"`
	Duration float64 `json:"duration,omitempty"`
	Packet   int     `json:"packet"`
	Message  string  `json:"message"`

	kind eventKind
}

// Feedback counts the RTCP messages about a stream.
type Feedback struct {
	PLI  int `json:"pli"`
	FIR  int `json:"fir"`
	NACK int `json:"nack"`
	// NACKedPackets counts the packets that the NACKs ask for.
	NACKedPackets     int `json:"nacked_packets"`
	ReceiverReports   int `json:"receiver_reports"`
	SenderReports     int `json:"sender_reports"`
	TransportFeedback int `json:"transport_feedback"`
	// ReportedLost is the highest loss that a receiver has reported.
	ReportedLost int `json:"reported_lost"`
}

type eventKind uint8

// The text report lists the kinds before nackEvent, and only counts the others.
const (
	freezeEvent eventKind = iota
	pauseEvent
	layerOffEvent
	keyRequestEvent
	byeEvent
	nackEvent
	repairEvent
	receiverReportEvent
	senderReportEvent
	eventKinds
)

var eventNames = [eventKinds]string{
	"freeze", "pause", "layer-off", "key-frame-request", "bye", "nack", "repair", "receiver-report", "sender-report",
}

// journal is the events of one stream.
type journal struct {
	// room is how many more events the report may list.
	room *int
	// origin is the ticks of the stream's first packet.
	origin int64
	listed []Event
	counts [eventKinds]int
	marks  [eventKinds]series
}

// note takes an event that lasts for a span of ticks. The message is made only if it is listed.
func (e *examiner) note(kind eventKind, at place, span int64, message func() string) {
	j := &e.journal
	e.timelines.add(&j.marks[kind], mark{place: at, count: 1, span: span})
	if j.counts[kind]++; j.counts[kind] <= maxListed && *j.room > 0 {
		*j.room--
		j.listed = append(j.listed, Event{eventNames[kind], secondsOf(at.ticks - j.origin), secondsOf(span), at.packet, message(), kind})
	}
}

func secondsOf(ticks int64) float64 { return rounded(float64(ticks) / payload.ClockRate) }

func (j *journal) list() []Event {
	slices.SortStableFunc(j.listed, func(a, b Event) int { return cmp.Compare(a.Seconds, b.Seconds) })
	return j.listed
}

// PushFeedback implements capture.FeedbackReceiver.
func (e *examiner) PushFeedback(f capture.Feedback) {
	at := place{f.Number, e.ticksAt(f.Arrival)}
	say := func(kind eventKind, message string) { e.note(kind, at, 0, func() string { return message }) }
	switch sum := &e.feedback; f.Kind {
	case capture.PLI:
		sum.PLI++
		say(keyRequestEvent, "the receiver asks for a key frame, with a PLI")
	case capture.FIR:
		sum.FIR++
		say(keyRequestEvent, "the receiver asks for a key frame, with a FIR")
	case capture.NACK:
		sum.NACK++
		sum.NACKedPackets += f.Packets
		e.note(nackEvent, at, 0, func() string { return "the receiver asks for " + capture.Counted(f.Packets, "packet") + " again" })
	case capture.ReceiverReport:
		sum.ReceiverReports++
		sum.ReportedLost = max(sum.ReportedLost, f.Packets)
		e.note(receiverReportEvent, at, 0, func() string {
			return "the receiver has lost " + capture.Counted(f.Packets, "packet") + " so far"
		})
	case capture.SenderReport:
		sum.SenderReports++
		say(senderReportEvent, "the sender reports")
	case capture.TransportFeedback:
		sum.TransportFeedback++
	case capture.Bye:
		say(byeEvent, "the sender leaves the session")
	}
}

// playback follows what a viewer would see, to find where the picture stands still.
type playback struct {
	// shown is the latest frame that can be decoded. Its packet is 0 before the first.
	shown place
	// arrival is when it was whole, and interval the mean time between frames, both in ticks.
	arrival, interval int64
	// These are the stream's counts at that frame.
	lost, nacks, keyRequests int
	// lostAtKey is the loss up to the last key frame. A later one may spoil frames long after it.
	lostAtKey int
	// undecodable counts the frames since.
	undecodable int
}

// play takes each frame that is to be shown.
func (e *examiner) play(frame mark, corrupted bool) {
	p := &e.playback
	if corrupted && e.stream.Lost > 0 || p.shown.packet == 0 && !frame.key {
		p.undecodable++
		return
	}
	ending := "it ends without a key frame"
	if frame.key {
		ending = "a key frame ends it"
	}
	gap := e.noteStandstill(frame.ticks, ending)
	if frame.key {
		p.lostAtKey = e.stream.Lost
	}
	*p = playback{
		shown: place{frame.packet, max(frame.ticks, p.shown.ticks)}, arrival: ticksOf(e.last), interval: p.interval + (gap-p.interval)/4,
		lostAtKey: p.lostAtKey,
		lost:      e.stream.Lost, nacks: e.feedback.NACK, keyRequests: e.feedback.PLI + e.feedback.FIR,
	}
}

// noteStandstill gives the time since the last frame that was shown, and notes it if it is long.
func (e *examiner) noteStandstill(ticks int64, ending string) (gap int64) {
	p := &e.playback
	if p.shown.packet == 0 {
		return 0
	}
	lost, byTimestamps := e.stream.Lost-p.lost, ticks-p.shown.ticks
	if lost == 0 && p.undecodable > 0 {
		lost = e.stream.Lost - p.lostAtKey
	}
	gap = ticksOf(e.last) - p.arrival
	least := int64(noticeable)
	if lost > 0 {
		gap, least = max(gap, byTimestamps), noticeable/2
	}
	if gap < least || gap < 3*p.interval {
		return gap
	}
	nacks, keyRequests := e.feedback.NACK-p.nacks, e.feedback.PLI+e.feedback.FIR-p.keyRequests
	switch {
	case lost > 0 || p.undecodable > 0:
		e.note(freezeEvent, p.shown, gap, func() string {
			return fmt.Sprintf("the picture freezes: %s lost and not repaired%s, with %s and %s; %s",
				capture.Counted(lost, "packet"), when(p.undecodable > 0, ", %s undecodable", capture.Counted(p.undecodable, "frame")),
				capture.Counted(nacks, "NACK"), capture.Counted(keyRequests, "key frame request"), ending)
		})
	case 2*byTimestamps < gap:
		e.note(freezeEvent, p.shown, gap, func() string {
			return "the picture freezes: packets come late" + when(nacks > 0, ", after %s", capture.Counted(nacks, "NACK"))
		})
	default:
		e.note(pauseEvent, p.shown, gap, func() string { return "the sender sends no picture" })
	}
	return gap
}

// noteEarlyEnds finds the encodings of a simulcast that stop while others go on.
func noteEarlyEnds(examiners []*examiner) {
	for _, e := range examiners {
		if e.stream.RID == "" || e.stream.RTX || e.last == payload.NoTime {
			continue
		}
		end := e.last
		for _, other := range examiners {
			a, b := e.stream, other.stream
			if b.RID != "" && !b.RTX && a.MID == b.MID && a.Source == b.Source && a.Destination == b.Destination {
				end = max(end, other.last)
			}
		}
		if span := ticksOf(end - e.last); span > 2*noticeable {
			e.note(layerOffEvent, e.latest, span, func() string { return "this encoding is not sent, while others of its MID go on" })
		}
	}
}
