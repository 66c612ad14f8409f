package session

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/pion/rtcp"
)

// Transport-wide feedback is that of draft-holmer-rmcat-transport-wide-cc-extensions-01.
const (
	// arrivalsInterval is the time from a packet to the feedback that tells of it, at most.
	arrivalsInterval = 50 * time.Millisecond
	// arrivalsLead is how much sooner it goes at the end of a frame, when both ends are awake anyway.
	arrivalsLead = 20 * time.Millisecond
	// overtaking is how long a gap is kept out of the feedback. Its packet may wait in another socket.
	overtaking = 10 * time.Millisecond
	// maxArrivals bounds the log. A number further than that from it begins a new one.
	maxArrivals = 1 << 14
	// maxArrivalsSize is the size from which a message takes no more packets, and maxRun the most of one chunk that came.
	maxArrivalsSize, maxRun = 800, 128

	deltaUnit, referenceUnit = 250 * time.Microsecond, 64 * time.Millisecond
	notArrived               = longAgo
)

// arrivalLog has the arrivals of the packets that no feedback has told of yet.
type arrivalLog struct {
	first uint16          // the number of times[0]
	times []time.Duration // the last is never notArrived
	due   time.Duration
	// lowest is the lowest number before the first message.
	lowest uint16
	// stream is the latest to have had a packet. The feedback goes its way.
	stream   *streamState
	messages uint8

	symbols, deltas []byte // reused for each message
}

// numberingOf names the packets that are numbered together with a stream's: for a Sender those
// of the whole session, which is nil, and for others those of a transport.
func (r *Receiver) numberingOf(in *streamState) *Transport {
	if report := in.source.report; len(r.plan.Transports) == 1 || report != nil && report.ours {
		return nil
	}
	return in.Transport
}

func (r *Receiver) logArrival(in *streamState, p *Packet) {
	s, id := in.source, in.transportID
	if r.plan.open && s.format.nack {
		id = TransportSequenceID
	}
	// Until a report has come, it is not known how the packets of several ports are numbered.
	if id == 0 || s.report == nil && len(r.plan.Transports) > 1 || in.Transport.Address.IsMulticast() {
		return
	}
	value := p.GetExtension(id)
	if len(value) < 2 {
		return
	}
	number, numbering := binary.BigEndian.Uint16(value), r.numberingOf(in)
	log := r.arrivals[numbering]
	if log == nil {
		log = &arrivalLog{first: number, lowest: number, due: Never}
		r.arrivals[numbering] = log
	}
	log.stream = in
	if log.add(number, p.arrival) && log.due == Never {
		log.due = r.now + arrivalsInterval
		r.wakeAt(log.due)
	}
	if p.Marker && log.due <= r.now+arrivalsLead {
		log.due = r.now
		r.wakeAt(log.due)
	}
}

// missesStart reports whether the first packets of a Sender, which numbers them from 0, are lost and not yet repaired.
func (r *Receiver) missesStart(in *streamState) bool {
	log, report := r.arrivals[nil], in.source.report
	return log != nil && log.lowest > 0 && log.lowest <= lookBack && r.roundTrip.samples == 0 && (report == nil || report.ours)
}

func (l *arrivalLog) add(number uint16, at time.Duration) bool {
	i := int(int16(number - l.first))
	if l.messages == 0 && number < l.lowest {
		l.lowest = number
	}
	switch {
	case i >= maxArrivals || i < -longGap:
		l.first, l.times, i = number, l.times[:0], 0
	case i < 0: // Feedback has called it lost.
		return false
	}
	for len(l.times) <= i {
		l.times = append(l.times, notArrived)
	}
	if l.times[i] == notArrived {
		l.times[i] = at
	}
	return true
}

// settled gives how many packets come before the first gap that has only just shown.
func (l *arrivalLog) settled(now time.Duration) int {
	count := 0
	for i, at := range l.times {
		if at == notArrived {
			continue
		}
		if i > count && now-at < overtaking {
			break
		}
		count = i + 1
	}
	return count
}

func (r *Receiver) sendArrivals() {
	for _, log := range r.arrivals {
		if !r.isDue(log.due) {
			continue
		}
		to, count := log.stream.peer(), log.settled(r.now)
		for done := 0; done < count && to.Address.IsValid() && !r.ended; {
			var told int
			r.reporter.datagram = append(r.reporter.datagram[:0], r.reporter.prefix...)
			r.reporter.datagram, told = log.appendMessage(r.reporter.datagram, r.config.SSRC, done, count)
			r.out.SendRTCP(to, r.reporter.datagram)
			done += told
		}
		log.first += uint16(count)
		log.times = log.times[:copy(log.times, log.times[count:])]
		if log.due = Never; len(log.times) > 0 {
			log.due = r.now + arrivalsInterval
			r.wakeAt(log.due)
		}
	}
}

// appendMessage tells of as many of the packets from start to end as fit (section 3.1).
// rtcp.TransportLayerCC would allocate for each packet.
func (l *arrivalLog) appendMessage(b []byte, reporter uint32, start, end int) (_ []byte, told int) {
	const fixedSize = 20
	times, head := l.times[start:end], len(b)
	b = append(b, make([]byte, fixedSize)...)
	reference := l.encode(times)
	symbols, deltaSize := l.symbols, 0
	// A message has at least one packet that came.
	for len(symbols) > 0 && (len(b)-head+deltaSize < maxArrivalsSize || deltaSize == 0) {
		chunk, length := statusChunk(symbols)
		b = binary.BigEndian.AppendUint16(b, chunk)
		for _, size := range symbols[:length] {
			deltaSize += int(size)
		}
		symbols = symbols[length:]
		told += length
	}
	b = append(b, l.deltas[:deltaSize]...)
	b = append(b, make([]byte, -len(b)&3)...)

	fixed := b[:head] // written in place
	fixed = append(fixed, 2<<6|rtcp.FormatTCC, byte(rtcp.TypeTransportSpecificFeedback))
	fixed = binary.BigEndian.AppendUint16(fixed, uint16((len(b)-head)/4-1))
	fixed = binary.BigEndian.AppendUint32(fixed, reporter)
	fixed = binary.BigEndian.AppendUint32(fixed, l.stream.source.ssrc)
	fixed = binary.BigEndian.AppendUint16(fixed, l.first+uint16(start))
	fixed = binary.BigEndian.AppendUint16(fixed, uint16(told))
	_ = binary.BigEndian.AppendUint32(fixed, uint32(reference)<<8|uint32(l.messages))
	l.messages++
	return b, told
}

// encode works out the status symbols and deltas of more packets than a message holds,
// and gives the reference time. A packet's symbol is the size of its delta.
func (l *arrivalLog) encode(times []time.Duration) (reference int64) {
	l.symbols, l.deltas = l.symbols[:0], l.deltas[:0]
	var last int64
	for _, at := range times {
		if at == notArrived {
			l.symbols = append(l.symbols, 0)
			continue
		}
		if len(l.deltas) == 0 {
			reference = int64(at / referenceUnit)
			last = reference * int64(referenceUnit/deltaUnit)
		}
		delta := min(max(int64(at/deltaUnit)-last, math.MinInt16), math.MaxInt16)
		last += delta
		if delta >= 0 && delta <= math.MaxUint8 {
			l.symbols, l.deltas = append(l.symbols, 1), append(l.deltas, byte(delta))
		} else {
			l.symbols, l.deltas = append(l.symbols, 2), binary.BigEndian.AppendUint16(l.deltas, uint16(delta))
		}
		if len(l.deltas) > maxArrivalsSize+2*maxRun {
			break
		}
	}
	return reference
}

// statusChunk gives the first symbols as a run, or as a vector of two bits each (sections 3.1.3 and 3.1.4).
func statusChunk(symbols []byte) (chunk uint16, length int) {
	const vector, vectorLength, longestRun = 0xc000, 7, 1<<13 - 1
	limit := min(len(symbols), maxRun)
	if symbols[0] == 0 {
		limit = min(len(symbols), longestRun)
	}
	for length < limit && symbols[length] == symbols[0] {
		length++
	}
	if length >= min(vectorLength, len(symbols)) {
		return uint16(symbols[0])<<13 | uint16(length), length
	}
	length = min(vectorLength, len(symbols))
	for i, symbol := range symbols[:length] {
		chunk |= uint16(symbol) << (2 * (vectorLength - 1 - i))
	}
	return vector | chunk, length
}
