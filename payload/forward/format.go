package forward

import (
	"gortp/internal/rtpstream"
	"gortp/payload/internal/renumber"
)

type packet = renumber.Packet

// format judges the packets of one payload format. It follows the stream, writes
// into the report what is to become of each packet, and changes nothing else. After
// an error the packet has no verdict, so the receiver sees it as lost.
type format interface {
	// glance tells whether a payload of unknown origin is of the format. It changes nothing.
	glance(payload []byte) sign
	// open takes a packet that follows all others, and reports whether it may begin a
	// picture. If so, it has ended the one before, and aim comes next.
	open(*packet, *report) (begins bool, err error)
	// offered has a bit for each layer id that a target may choose from.
	offered() uint64
	// aim takes the target for the pictures that begin from now on.
	aim(*target, *report)
	// next judges the packet that was opened.
	next(*packet, *report) error
	// late judges a packet that others have overtaken, by the notes of those around it.
	late(*packet, renumber.Neighbours, *Limit, *report) error
	// again judges a packet that has been sent, by the note of its first verdict.
	again(*packet, renumber.Note, *report) error
	// hurry judges the held packets, though their picture has not come.
	hurry(*report)
	// flush ends a run of packets, and judges the held ones.
	flush(*report)
	// reset forgets what it has learnt from the stream.
	reset()
	stream(*Limit) Stream
}

// history answers a format's questions about earlier packets.
type history interface {
	Held() []*renumber.Copy
	HasGap(before rtpstream.Index) bool
	CanRenumber(rtpstream.Index) bool
}

// target is what a format is to let pass.
type target struct {
	// layers are those of the limit, or the fewer that fit its bit rate.
	layers layerCounts
	limit  Limit
	// keepLower asks for the frames that no higher layer needs, and lowerFit says that the bit rate has room for them.
	keepLower, lowerFit bool
	// excess is ErrBitrate, the first time that even the lowest layers do not fit.
	excess error
}

// report is what a format has to say after one call. Its memory is used again.
type report struct {
	// verdicts are carried out in their order.
	verdicts []renumber.Verdict
	// samples are for the measurement of the layers' rates.
	samples []sample
	// single, aggregation and fragment count the packet by its kind, and units counts those that pass.
	single, aggregation, fragment, units uint64

	// middleHeader, if above 0, says that the packet is from the middle of a frame, and has one verdict, Pass or Drop. That holds
	// too for the packets right after it that have its timestamp, no marker, no more bytes, and so many of its first bytes.
	middleHeader int

	warnings      []error
	needsKeyframe bool
	// effect, if hasEffect, is the limit that the verdicts follow, and newSets says
	// that the parameter sets of a thinned stream have changed.
	effect             Limit
	hasEffect, newSets bool

	// payloads is the memory of the verdicts' payloads.
	payloads []byte
}

// sample is either the start of a picture, or some bytes of a layer.
type sample struct {
	startsPicture, key bool
	layer, temporal    uint8
	// own says that no higher layer needs the bytes.
	own       bool
	bytes     int32
	timestamp uint32
}

// judge adds a verdict, for the caller to complete.
func (r *report) judge(in *packet, action renumber.Action) *renumber.Verdict {
	v := extend(&r.verdicts)
	v.Packet, v.Action = in, action
	return v
}

// count adds the bytes of a layer.
func (r *report) count(layer, temporal uint8, bytes int, own bool) {
	s := extend(&r.samples)
	s.layer, s.temporal, s.bytes, s.own = layer, temporal, int32(bytes), own
}

// startPicture comes before the bytes of a picture are counted.
func (r *report) startPicture(timestamp uint32, temporal uint8, key bool) {
	r.samples = append(r.samples, sample{startsPicture: true, key: key, timestamp: timestamp, temporal: temporal})
}

// extend adds a zero element. Filling that in place is faster than appending a literal with small fields.
func extend[T any](list *[]T) *T {
	var zero T
	*list = append(*list, zero)
	return &(*list)[len(*list)-1]
}

// overheadOf gives the bytes of a packet beside its payload.
func overheadOf(in *packet) int {
	if in.Extension || in.Padding || len(in.CSRC) > 0 {
		return in.MarshalSize() - len(in.Payload)
	}
	return rtpstream.HeaderSize // without the two copies of the header that MarshalSize makes
}

// judgeWith is judge for an action that has a payload, which it copies.
func (r *report) judgeWith(in *packet, action renumber.Action, data []byte) *renumber.Verdict {
	r.payloads = append(r.payloads, data...)
	v := r.judge(in, action)
	v.Payload = r.payloads[len(r.payloads)-len(data):]
	return v
}

func (r *report) warn(err error) {
	if err != nil {
		r.warnings = append(r.warnings, err)
	}
}

func (r *report) clear() {
	r.verdicts, r.samples, r.warnings, r.payloads = r.verdicts[:0], r.samples[:0], r.warnings[:0], r.payloads[:0]
	r.single, r.aggregation, r.fragment, r.units = 0, 0, 0, 0
	r.middleHeader = 0
	r.needsKeyframe, r.hasEffect, r.newSets = false, false, false
}
