package forward

import (
	"bytes"

	"gortp/payload"
	"gortp/payload/internal/renumber"
)

// middle is the last packet, if that was from the middle of a frame. Most packets of a
// stream are just like the one before, so they take its verdict without asking the format.
type middle struct {
	// header is the start of its payload, and is empty if there is no such packet.
	header    []byte
	timestamp uint32
	size      int
	verdict   renumber.Verdict
	sample    sample
}

// remember takes the newest packet, with its report.
func (m *middle) remember(in *packet, r *report) {
	m.header = append(m.header[:0], in.Payload[:r.middleHeader]...)
	m.timestamp, m.size = in.Timestamp, len(in.Payload)
	m.verdict, m.sample = r.verdicts[0], r.samples[len(r.samples)-1]
}

func (m *middle) forget() { m.header = m.header[:0] }

func (m *middle) isLike(in *packet) bool {
	return len(m.header) > 0 && in.Timestamp == m.timestamp && !in.Marker && len(in.Payload) <= m.size && bytes.HasPrefix(in.Payload, m.header)
}

// takeMiddle is take for a newest packet that is like the last.
func (f *Filter) takeMiddle(in *packet) {
	m := &f.middle
	f.numbers.Admit(in)
	f.bitrate.add(m.sample.layer, m.sample.temporal, overheadOf(in)+len(in.Payload), m.sample.own && !f.KeepLowerLayers)
	f.stats.Fragment++
	if m.verdict.Action == renumber.Drop {
		f.stats.Dropped[payload.Layer]++
	}
	m.verdict.Packet = in
	f.numbers.Apply(&m.verdict)
}
