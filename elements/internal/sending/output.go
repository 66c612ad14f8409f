package sending

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"gortp/elements/internal/common"
	"gortp/elements/internal/sdpcaps"
	"gortp/elements/internal/v3ccaps"
	"gortp/internal/gst"
	"gortp/internal/rtpstream"
	"gortp/internal/udp"
	"gortp/payload"
	"gortp/payload/formats"
	"gortp/payload/recognise"
	"gortp/payload/v3c"
	"gortp/session"
)

// output is a Stream's part in a run.
type output struct {
	*session.Outgoing
	place
	stream      *Stream
	socket      *udp.Socket
	ssrc        uint32
	clockRate   rtpstream.Rate
	isComponent bool
	header      v3c.UnitHeader

	// The run's mutex guards these.
	ended, flushed bool
	droppedGroups  worstCount
	// shift is added to the RTP timestamps, which would otherwise start again with the running time after a seek.
	shift   uint32
	shifted []byte // the packet in hand
}

// join adds a stream to the Sender.
func (r *run) join(s *Stream, caps gst.Structure) (*output, error) {
	m, _, err := sdpcaps.Media(sdpcaps.Text(caps))
	if err != nil {
		return nil, gst.Negotiation.Errorf("%s cannot be described: %w", s.Name, err)
	}
	format := m.Formats[0]
	o := &output{
		stream: s, ssrc: newSSRC(), clockRate: rtpstream.Rate(format.ClockRate), isComponent: s.isComponent.Load(), header: s.header,
	}
	if o.place, err = r.placeOf(s.Number, s.Name); err != nil {
		return nil, err
	}
	if format.PayloadType < rtpstream.FirstDynamicType {
		o.payloadType = format.PayloadType
		o.clockRate = max(o.clockRate, rtpstream.Rate(recognise.StaticClockRate(format.PayloadType)))
	}
	if o.clockRate <= 0 {
		return nil, gst.Negotiation.Errorf("the caps of %s have no clock-rate", s.Name)
	}
	config := session.OutgoingConfig{
		SSRC: o.ssrc, InputType: format.PayloadType, PayloadType: o.payloadType, ClockRate: o.clockRate,
		Format: formats.ForwarderOf(format.Encoding), Parameters: parametersOf(caps), Audio: m.Type == "audio", InStep: o.isComponent,
	}
	if r.repairs {
		config.RTXSSRC, config.RTXType = newSSRC(), o.repairType
	}
	if r.bundled {
		config.MID = o.mid
	}

	r.mu.Lock()
	defer r.mu.Unlock()
	if o.socket, err = r.socketFor(r.localFor(o.place)); err != nil {
		return nil, err
	}
	o.Outgoing = r.sender.Add(config)
	r.outputs = append(r.outputs, o)
	return o, nil
}

func newSSRC() uint32 { return 1 + rand.Uint32N(math.MaxUint32) }

func parametersOf(caps gst.Structure) payload.Parameters {
	return v3ccaps.Flatten(common.Parameters(caps))
}

func (r *run) setCaps(o *output, caps gst.Structure) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.sender.SetParameters(o.Outgoing, parametersOf(caps))
}

// push gives the Sender packets that are due, once it has room.
func (r *run) push(o *output, packets []gst.Input, latency time.Duration) error {
	s := o.stream
	before := r.now()
	running := s.sink.RunningTime()
	after := r.now()

	r.mu.Lock()
	defer r.mu.Unlock()
	if running != gst.NoTime {
		r.clock.observe(before-running, after-running)
	}
	if r.bin.SettingsChanged() {
		r.sender.SetMaxBitrate(session.Bitrate(maxBitrate.Get(r.bin.Element)))
	}
	if err := r.await(s, func() bool { return !r.sender.Full() }); err != nil {
		return err
	}
	if o.flushed {
		o.flushed, o.shift = false, uint32(o.clockRate.Ticks(r.clock.jumped))
	}
	now, pts, at := r.now(), gst.NoTime, payload.NoTime
	for _, p := range packets {
		if t := p.Timing().PTS; t != pts {
			pts, at = t, payload.NoTime
			if t = s.segment.RunningTime(pts); t != gst.NoTime && r.clock.known {
				at = t + latency + r.clock.offset
			}
		}
		if err := r.sender.Push(o.Outgoing, o.withShift(p.Data), at, now); err != nil {
			r.notify(func() { r.bin.Warn("On %s: %v", s.Name, err) })
		}
	}
	r.advanceFromStream()
	return nil
}

func (o *output) withShift(packet []byte) []byte {
	if o.shift == 0 || len(packet) < 8 {
		return packet
	}
	o.shifted = append(o.shifted[:0], packet...)
	binary.BigEndian.PutUint32(o.shifted[4:], binary.BigEndian.Uint32(packet[4:])+o.shift)
	return o.shifted
}

// flush follows a seek, also one after the end.
func (r *run) flush(o *output) {
	r.mu.Lock()
	defer r.mu.Unlock()
	o.ended, o.flushed = false, true
	r.sender.Flush(o.Outgoing)
}

func (r *run) end(o *output) {
	if !o.ended {
		o.ended = true
		r.sender.End(o.Outgoing, r.now())
		r.advanceFromStream()
	}
}

// finish ends a stream. The last one to end waits until all have said BYE, and so holds back the bin's EOS.
func (r *run) finish(o *output) (last bool, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.end(o)
	othersPlay := func() bool { return slices.ContainsFunc(r.outputs, func(o *output) bool { return !o.ended }) }
	err = r.await(o.stream, func() bool { return othersPlay() || r.sender.Done() })
	return err == nil && !othersPlay(), err
}

// leave ends a stream that has been removed.
func (r *run) leave(s *Stream) error {
	r.mu.Lock()
	closed := r.closed
	if !closed && s.output != nil {
		r.end(s.output)
	}
	r.mu.Unlock()
	if closed {
		return nil
	}
	return r.description.skip(s)
}

// clockMapping turns the pipeline's running time into the Sender's time.
type clockMapping struct {
	known  bool
	offset time.Duration
	// jumped is how far pauses and seeks have moved the offset.
	jumped time.Duration
}

// observe takes the bounds of a reading of the offset. It moves the offset only as far as it must, so
// that the sender reports of all streams agree exactly, and still follow a clock that drifts.
func (m *clockMapping) observe(least, most time.Duration) {
	const maxDrift = 2 * time.Millisecond // between two frames
	step := min(max(m.offset, least), most) - m.offset
	if m.known && step.Abs() > maxDrift {
		m.jumped += step
	}
	m.known, m.offset = true, m.offset+step
}
