package session

import (
	"fmt"
	"time"

	"github.com/pion/rtcp"

	"gortp/internal/rtpstream"
)

const (
	// requests is how often a packet is asked for before it is given up.
	requests = 6
	// nackSpacing gathers the gaps of a fast stream into fewer packets.
	nackSpacing = 5 * time.Millisecond
	// maxNACKPairs keeps a request within one datagram, and maxNACKs bounds those sent at a time.
	maxNACKPairs, maxNACKs = 250, 4
	// tailInterval is the pause after which, and the interval at which, the next packets
	// are asked for. It is short, since a sender soon leaves after its last packet.
	tailInterval = 100 * time.Millisecond
	// lookAhead is how many are asked for at a time, and longLookAhead how many once one of them has come.
	lookAhead, longLookAhead = 4, 64
	// keyframePoll is how often a request for a key frame that has to wait is tried.
	keyframePoll = 50 * time.Millisecond
)

// repairs is the state of asking a source for packets again (RFC 4585 section 6.2.1).
type repairs struct {
	tail tail
	// lastSent is the time of the last request, and lastCame of the last answer.
	lastSent, lastCame time.Duration
	// progress is when a repair last let packets go. A sender may take long over a burst.
	progress time.Duration
	// givenUp has some of the packets that were asked for in vain, to time the repairs that come too late.
	givenUp [8]struct {
		index rtpstream.Index
		asked time.Duration
	}
}

// tail is the asking for what may follow a source's last packet. No gap shows the
// loss of the packets before a pause, or at the end. Each new packet resets it.
type tail struct {
	askAt     time.Duration
	remaining int // requests
	length    int // packets
}

// canAsk reports whether requests would reach a sender that answers them.
func (r *Receiver) canAsk(in *streamState) bool {
	return in.source.format.nack && r.config.Latency > 0 && in.peer().Address.IsValid()
}

// mayAskSoon reports whether only the sender's first report is lacking for that.
func (r *Receiver) mayAskSoon(in *streamState) bool {
	s := in.source
	return s.report == nil && (s.format.nack || s.recognition.expectsReport) && r.config.Latency > 0 && !r.canAsk(in)
}

// expectMore starts the wait for the packet after a source's last.
func (r *Receiver) expectMore(in *streamState) {
	s := in.source
	s.repairs.tail = tail{askAt: r.now + tailInterval, remaining: requests, length: lookAhead}
	if s.format.nack {
		r.wakeAt(s.repairs.tail.askAt)
	}
}

// startAsking gives the gaps so far their whole wait, now that requests can be sent.
func (r *Receiver) startAsking(s *source) {
	for i := range s.waiting() {
		if gap := &s.waiting()[i]; gap.data == nil {
			gap.since = r.now
		}
	}
}

func (r *Receiver) askForMissing(in *streamState) {
	s := in.source
	t := &s.repairs.tail
	if !r.canAsk(in) || s.gaps == 0 && t.remaining == 0 || !r.isDue(s.repairs.lastSent+nackSpacing) {
		return
	}
	var list nackList
	interval, wait := r.repairTimes(in)
	for i, left := 0, s.gaps; left > 0; i++ {
		gap := &s.waiting()[i]
		if gap.data != nil {
			continue
		}
		left--
		if r.now >= s.giveUpAt(gap, wait) || gap.requests > 0 && !r.isDue(gap.lastAsked+interval) {
			continue
		}
		if len(list.pairs) == maxNACKs*maxNACKPairs {
			r.wakeAt(r.now + nackSpacing)
			break
		}
		if gap.requests++; gap.requests == 1 {
			gap.firstAsked = r.now
		}
		gap.lastAsked = r.now
		r.wakeAt(r.now + interval)
		list.add(uint16(s.next) + uint16(i))
	}
	if t.remaining > 0 && r.isDue(t.askAt) {
		for i := range t.length {
			list.add(uint16(s.end()) + uint16(i))
		}
		t.askAt = r.now + tailInterval
		t.remaining--
		r.wakeAt(t.askAt)
	}
	in.stats.Requested += list.packets
	for pairs := list.pairs; len(pairs) > 0; pairs = pairs[min(len(pairs), maxNACKPairs):] {
		s.repairs.lastSent = r.now
		r.sendFeedback(in, &rtcp.TransportLayerNack{SenderSSRC: r.config.SSRC, MediaSSRC: s.ssrc, Nacks: pairs[:min(len(pairs), maxNACKPairs)]})
	}
}

// nackList takes rising sequence numbers.
type nackList struct {
	pairs   []rtcp.NackPair
	packets uint64
}

func (l *nackList) add(number uint16) {
	const following = 16 // the bits of a pair
	l.packets++
	if last := len(l.pairs) - 1; last >= 0 && number-l.pairs[last].PacketID <= following {
		l.pairs[last].LostPackets |= 1 << (number - l.pairs[last].PacketID - 1)
		return
	}
	l.pairs = append(l.pairs, rtcp.NackPair{PacketID: number})
}

// addRepair takes a repeated packet that is missing, or beyond the end.
func (r *Receiver) addRepair(in *streamState, index rtpstream.Index, p *Packet) {
	s := in.source
	if gap := s.gapAt(index); gap != nil && gap.requests > 0 {
		passed := p.arrival - gap.firstAsked
		if r.roundTrip.samples > 0 && s.repairs.lastCame > gap.firstAsked { // It may have waited for the others at the sender.
			passed = min(passed, r.roundTrip.smoothed)
		}
		r.timeRepair(in, passed)
		s.repairs.lastCame = p.arrival
	}
	if index == s.next || !s.begun {
		s.repairs.progress = r.now
	}
	inTail := index >= s.end()
	in.stats.Repaired++
	r.add(in, index, p)
	if inTail {
		s.repairs.tail.length = longLookAhead
	}
}

// giveUpAt gives the end of the wait for a missing packet.
func (r *Receiver) giveUpAt(in *streamState, gap *slot) time.Duration {
	if !r.canAsk(in) {
		return gap.since + r.config.Latency
	}
	_, wait := r.repairTimes(in)
	return in.source.giveUpAt(gap, wait)
}

func (s *source) giveUpAt(gap *slot, wait time.Duration) time.Duration {
	return min(max(gap.since, s.repairs.progress)+wait, gap.since+max(wait, maxRepairWait))
}

// giveUp counts a packet as lost.
func (r *Receiver) giveUp(in *streamState, index rtpstream.Index, gap slot) {
	s := in.source
	in.stats.Lost++
	r.RequestKeyframe(in.Incoming)
	if gap.requests > 0 {
		r.roundTrip.unanswered = true
		if note := &s.repairs.givenUp[int(index)%len(s.repairs.givenUp)]; note.index == 0 || r.now-note.asked > 2*maxRepairWait {
			note.index, note.asked = index, gap.firstAsked
		}
	}
	if s.format.nack && r.config.Latency == 0 && in.stats.Lost == 1 {
		r.out.Warn(fmt.Errorf("%w: %s loses packets, and with 0 ms none is asked for", ErrLatency, in.Name))
	}
}

// timeLateRepair takes the repair of a packet that has been given out, or given up.
func (r *Receiver) timeLateRepair(in *streamState, index rtpstream.Index) {
	all := &in.source.repairs.givenUp
	if note := &all[int(index)%len(all)]; note.index == index {
		note.index = 0
		r.timeRepair(in, r.now-note.asked)
	}
}

// keyframeRequests is the state of asking a source for key frames.
type keyframeRequests struct {
	wanted  bool
	spacing rtpstream.KeyframeRequests
}

// RequestKeyframe has Advance ask for a key frame, if the stream's sender takes such requests.
// The Receiver does so by itself when it gives a packet up.
func (r *Receiver) RequestKeyframe(in *Incoming) {
	if s := r.streams[in.Index].source; s != nil && (s.format.pli || s.format.fir) {
		s.keyframes.wanted = true
		r.wakeAt(r.now)
	}
}

func (r *Receiver) askForKeyframe(in *streamState) {
	s := in.source
	if !s.keyframes.wanted || s.left || !in.peer().Address.IsValid() {
		return
	}
	if !s.keyframes.spacing.Allow(time.Unix(0, 0).Add(r.now)) {
		r.wakeAt(r.now + keyframePoll)
		return
	}
	s.keyframes.wanted = false
	in.stats.KeyframeRequests++
	if s.format.pli {
		r.sendFeedback(in, &rtcp.PictureLossIndication{SenderSSRC: r.config.SSRC, MediaSSRC: s.ssrc})
		return
	}
	entry := rtcp.FIREntry{SSRC: s.ssrc, SequenceNumber: uint8(in.stats.KeyframeRequests)}
	r.sendFeedback(in, &rtcp.FullIntraRequest{SenderSSRC: r.config.SSRC, FIR: []rtcp.FIREntry{entry}})
}
