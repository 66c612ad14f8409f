package session_test

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"gortp/internal/rtpstream"
	"gortp/payload"
	"gortp/payload/formats"
	"gortp/session"
	"gortp/test/kit/linksim"
	"gortp/test/kit/naltest"
)

const (
	millisecond = time.Millisecond
	second      = time.Second
	frameTime   = second / 30
	rigMTU      = 1400
	firstSSRC   = 1000
)

// feed is the input of one stream.
type feed struct {
	config session.OutgoingConfig
	// A frame is pushed every interval, and so much after its time.
	interval, lag time.Duration
	// write gives the packets of a frame.
	write func(sink payload.Sink, frame int, at payload.Timing)
	// rate is that of the frames, without headers.
	rate float64

	stream *session.Outgoing
	batch  payload.Batch
	frame  int
}

// framesFeed repeats some frames at 30 a second.
func framesFeed(format *formats.Format, packetizer payload.Packetizer, frames [][]byte) *feed {
	f := &feed{config: session.OutgoingConfig{Format: format}, interval: frameTime}
	for _, frame := range frames {
		f.rate += 8 * 30 * float64(len(frame)) / float64(len(frames))
	}
	f.write = func(sink payload.Sink, frame int, at payload.Timing) {
		_ = packetizer.Packetize(sink, frames[frame%len(frames)], at)
	}
	return f
}

// paddedFrames makes the slices of a sample so many times as large, with CABAC zero words.
func paddedFrames(tb testing.TB, format *naltest.Format, name string, times int) (frames [][]byte) {
	tb.Helper()
	for _, units := range format.Sample(tb, name) {
		for i, unit := range units {
			if format.KindOf(unit).IsSlice() {
				units[i] = append(slices.Clip(unit), bytes.Repeat([]byte{0, 0, 3}, len(unit)*(times-1)/3)...)
			}
		}
		frames = append(frames, format.Join(units...))
	}
	return frames
}

// layeredFeed is VVC of 2.5 Mbit/s. Its sublayers add up to 29, 45, 58, 79 and 100%, and its first three pictures have 120 kB.
func layeredFeed(tb testing.TB) *feed {
	tb.Helper()
	return framesFeed(formats.VVC, formats.VVC.NewPacketizer(rigMTU-22), paddedFrames(tb, naltest.VVC, "randomaccess.266", 10))
}

// encoderFeed is a stream without layers, whose key frame every two seconds is as large as six others.
func encoderFeed(rate func() float64) *feed {
	return &feed{interval: frameTime, rate: rate(), write: func(sink payload.Sink, frame int, at payload.Timing) {
		size := int(rate() / 8 * 2 / 65)
		if frame%60 == 0 {
			size *= 6
		}
		for ; size > 0; size -= rigMTU - 22 {
			sink.Packet(min(size, rigMTU-22), size <= rigMTU-22, at)
		}
	}}
}

func plainFeed(rate float64) *feed { return encoderFeed(func() float64 { return rate }) }

func audioFeed() *feed {
	return &feed{
		config: session.OutgoingConfig{Audio: true}, interval: 20 * millisecond,
		write: func(sink payload.Sink, _ int, at payload.Timing) { sink.Packet(160, false, at) },
	}
}

// farEnd is a receiver. A stream's port is its index.
type farEnd interface {
	receive(port int, datagram []byte, now time.Duration)
	advance(now time.Duration) (next time.Duration)
}

// rig is a Sender, a link each way and a receiver, in virtual time.
type rig struct {
	*session.Sender
	now         time.Duration
	feeds       []*feed
	forth, back *linksim.Link
	far         farEnd
	// lateness is the most by which a timer fires late.
	lateness time.Duration
	random   *rand.Rand
	wake     time.Duration

	onRTP, onRTCP func(datagram []byte)
	// held is the longest wait in the Sender for each stream, in each second.
	held      map[[2]int]time.Duration
	warnings  []error
	keyframes int
	buffer    []byte
}

var defaults = session.SenderConfig{CNAME: "rig", Origin: time.Unix(1e9, 0), Retransmission: true, CongestionControl: true}

// newRig has a peer at its far end. The way back has the link's loss and delay, which is 20 ms unless it is set.
func newRig(config session.SenderConfig, link linksim.Config, feeds ...*feed) (*rig, *peer) {
	link.Delay = cmp.Or(link.Delay, 20*millisecond)
	back := linksim.Config{Delay: link.Delay, Loss: link.Loss, Down: link.Down, Seed: ^link.Seed}
	r := &rig{
		feeds: feeds, forth: linksim.New(link), back: linksim.New(back),
		lateness: 2 * millisecond, random: rand.New(rand.NewPCG(link.Seed, 2)), held: map[[2]int]time.Duration{},
	}
	r.Sender = session.NewSender(config, r)
	for i, f := range feeds {
		c := &f.config
		c.SSRC, c.RTXSSRC, c.ClockRate = firstSSRC+2*uint32(i), firstSSRC+2*uint32(i)+1, rtpstream.Video
		c.InputType, c.PayloadType, c.RTXType = 96, 96+2*uint8(i), 97+2*uint8(i)
		f.stream = r.Add(*c)
		f.batch.Header = rtp.Header{Version: 2, PayloadType: 96, SequenceNumber: 65000}
	}
	p := newPeer(7, r.back)
	r.far = p
	return r, p
}

func (r *rig) SendRTP(o *session.Outgoing, datagram []byte) {
	if binary.BigEndian.Uint32(datagram[8:])%2 == 0 {
		key := [2]int{o.Index, int(r.now / second)}
		due := uint32(rtpstream.Video.Ticks(r.now)) - binary.BigEndian.Uint32(datagram[4:])
		r.held[key] = max(r.held[key], rtpstream.Video.Duration(rtpstream.Ticks(int32(due))))
	}
	if r.onRTP != nil {
		r.onRTP(datagram)
	}
	r.forth.Send(o.Index, datagram, r.now)
}

func (r *rig) SendRTCP(o *session.Outgoing, datagram []byte) {
	if r.onRTCP != nil {
		r.onRTCP(datagram)
	}
	r.forth.Send(o.Index, datagram, r.now)
}

func (r *rig) KeyframeNeeded(*session.Outgoing) { r.keyframes++ }
func (r *rig) TargetChanged(session.Bitrate)    {}
func (r *rig) Warn(err error)                   { r.warnings = append(r.warnings, err) }

// longestHold is the longest that a stream's packets waited in the Sender in a period.
func (r *rig) longestHold(stream int, from, to time.Duration) (longest time.Duration) {
	for s := from / second; s < to/second; s++ {
		longest = max(longest, r.held[[2]int{stream, int(s)}])
	}
	return longest
}

// runTo feeds the Sender up to a time.
func (r *rig) runTo(end time.Duration) {
	for r.now < end {
		called := r.now >= r.wake
		next := end
		for _, f := range r.feeds {
			for ; time.Duration(f.frame)*f.interval+f.lag <= r.now; f.frame++ {
				r.push(f)
				called = true
			}
			next = min(next, time.Duration(f.frame)*f.interval+f.lag)
		}
		r.back.Deliver(r.now, func(_ int, datagram []byte, _ time.Duration) {
			r.Control(datagram, r.now)
			called = true
		})
		if called {
			if r.wake = r.Advance(r.now); r.wake != session.Never {
				r.wake += 1 + time.Duration(r.random.Float64()*float64(r.lateness))
			}
		}
		r.forth.Deliver(r.now, r.far.receive)
		next = min(next, r.far.advance(r.now), r.wake, r.back.Next(), max(r.forth.Next(), r.now+millisecond))
		r.now = max(next, r.now+1)
	}
}

func (r *rig) push(f *feed) {
	pts := time.Duration(f.frame) * f.interval
	f.batch.Reset()
	f.write(&f.batch, f.frame, payload.Timing{PTS: pts, DTS: pts})
	for i := range f.batch.Packets {
		r.buffer = slices.Grow(r.buffer[:0], rigMTU)[:rigMTU]
		size, _ := f.batch.Packets[i].MarshalTo(r.buffer)
		_ = r.Push(f.stream, r.buffer[:size], pts, r.now)
	}
}

// finish ends the streams, and runs until they have said BYE and that has arrived.
func (r *rig) finish() {
	for _, f := range r.feeds {
		r.End(f.stream, r.now)
	}
	feeds := r.feeds
	r.feeds, r.wake = nil, r.now
	for limit := r.now + 10*second; !r.Done() && r.now < limit; {
		r.runTo(r.now + 10*millisecond)
	}
	r.runTo(r.now + second)
	r.feeds = feeds
}

// peer is a plain receiver of the RFCs, which shares no code with the Receiver.
type peer struct {
	ssrc uint32
	back *linksim.Link
	// These turn off kinds of RTCP.
	noFeedback, noNACKs, noReports bool
	reportInterval                 time.Duration

	sources              map[uint32]*peerSource
	arrivals             map[int]time.Duration
	next, highest        int
	feedbackAt, reportAt time.Duration
	// lost counts the packets that had not come after three seconds.
	lost int
}

type peerSource struct {
	first, highest, received int
	// missing has the time at which each gap was seen, and askAt that of its next NACK.
	missing, askAt map[int]time.Duration
	lastReport     uint32
	lastReportAt   time.Duration
}

func newPeer(ssrc uint32, back *linksim.Link) *peer {
	return &peer{
		ssrc: ssrc, back: back, reportInterval: second, highest: -1,
		sources: map[uint32]*peerSource{}, arrivals: map[int]time.Duration{},
	}
}

func nearest(number uint16, to int) int { return to + int(int16(number-uint16(to))) }

func (p *peer) receive(_ int, datagram []byte, now time.Duration) {
	if rtpstream.IsRTCP(datagram) {
		if report := rtpstream.ReadRTCP(datagram)[0].(*rtcp.SenderReport); p.sources[report.SSRC] != nil {
			p.sources[report.SSRC].lastReport, p.sources[report.SSRC].lastReportAt = uint32(report.NTPTime>>16), now
		}
		return
	}
	var packet rtp.Packet
	_ = packet.Unmarshal(datagram)
	if value := packet.GetExtension(session.TransportSequenceID); value != nil {
		if number := nearest(binary.BigEndian.Uint16(value), p.highest); number >= p.next {
			p.arrivals[number], p.highest = now, max(p.highest, number)
		}
	}
	s := p.sources[packet.SSRC&^1]
	switch {
	case packet.SSRC%2 == 1 && s != nil:
		delete(s.missing, nearest(binary.BigEndian.Uint16(packet.Payload), s.highest))
	case packet.SSRC%2 == 1:
	case s == nil:
		first := int(packet.SequenceNumber)
		p.sources[packet.SSRC] = &peerSource{
			first: first, highest: first, received: 1, missing: map[int]time.Duration{}, askAt: map[int]time.Duration{},
		}
	default:
		number := nearest(packet.SequenceNumber, s.highest)
		for ; s.highest < number; s.highest++ {
			s.missing[s.highest+1] = now
		}
		delete(s.missing, number)
		s.received++
	}
}

func (p *peer) advance(now time.Duration) time.Duration {
	if now < p.feedbackAt {
		return p.feedbackAt
	}
	p.feedbackAt = now + 50*millisecond
	var packets []rtcp.Packet
	report := &rtcp.ReceiverReport{SSRC: p.ssrc}
	for _, ssrc := range slices.Sorted(maps.Keys(p.sources)) {
		s := p.sources[ssrc]
		expected := s.highest - s.first + 1
		report.Reports = append(report.Reports, rtcp.ReceptionReport{
			SSRC: ssrc, LastSequenceNumber: uint32(s.highest), TotalLost: uint32(expected - s.received),
			FractionLost:     uint8(255 * (expected - s.received) / expected), // right for the first report
			LastSenderReport: s.lastReport, Delay: uint32((now - s.lastReportAt) << 16 / second),
		})
		if numbers := p.wanted(s, now); len(numbers) > 0 && !p.noNACKs {
			pairs := rtcp.NackPairsFromSequenceNumbers(numbers)
			packets = append(packets, &rtcp.TransportLayerNack{SenderSSRC: p.ssrc, MediaSSRC: ssrc, Nacks: pairs[:min(len(pairs), 250)]})
		}
	}
	if now >= p.reportAt && !p.noReports {
		p.reportAt = now + p.reportInterval
		packets = append(packets, report)
	}
	if feedback := p.feedback(); feedback != nil && !p.noFeedback {
		packets = append(packets, feedback)
	}
	if data, _ := rtcp.Marshal(packets); len(data) > 0 {
		p.back.Send(0, data, now)
	}
	return p.feedbackAt
}

func (p *peer) wanted(s *peerSource, now time.Duration) (numbers []uint16) {
	for _, number := range slices.Sorted(maps.Keys(s.missing)) {
		if now-s.missing[number] > 3*second {
			p.lost++
			delete(s.missing, number)
		} else if now >= s.askAt[number] {
			s.askAt[number] = now + 100*millisecond
			numbers = append(numbers, uint16(number))
		}
	}
	return numbers
}

// missing counts the packets that have not come, before the last that has.
func (p *peer) missing() int {
	count := p.lost
	for _, s := range p.sources {
		count += len(s.missing)
	}
	return count
}

// feedback writes a run for each series of packets that came or did not, and every time in two bytes.
func (p *peer) feedback() rtcp.Packet {
	if len(p.arrivals) == 0 {
		return nil
	}
	const tick = 250 * time.Microsecond
	reference := p.arrivals[p.highest] / (64 * millisecond)
	data := binary.BigEndian.AppendUint32([]byte{0x8f, 205, 0, 0}, p.ssrc)
	data = binary.BigEndian.AppendUint32(data, firstSSRC)
	data = binary.BigEndian.AppendUint32(data, uint32(p.next)<<16|uint32(p.highest+1-p.next))
	data = binary.BigEndian.AppendUint32(data, uint32(reference)<<8)
	var deltas []byte
	var runs []uint16
	for last := reference * 64 * millisecond / tick; p.next <= p.highest; p.next++ {
		var symbol uint16
		if at, came := p.arrivals[p.next]; came {
			symbol, deltas, last = 2<<13, binary.BigEndian.AppendUint16(deltas, uint16(at/tick-last)), at/tick
		}
		if n := len(runs); n == 0 || runs[n-1]&(3<<13) != symbol || runs[n-1]&0x1fff == 0x1fff {
			runs = append(runs, symbol)
		}
		runs[len(runs)-1]++
	}
	clear(p.arrivals)
	for _, run := range runs {
		data = binary.BigEndian.AppendUint16(data, run)
	}
	data = append(data, deltas...)
	data = append(data, make([]byte, -len(data)&3)...)
	binary.BigEndian.PutUint16(data[2:], uint16(len(data)/4-1))
	return (*rtcp.RawPacket)(&data)
}
