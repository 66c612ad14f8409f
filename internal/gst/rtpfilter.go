package gst

// #include "rtpfilter.h"
import "C"

import (
	"unsafe"
)

// PacketFilter is the Implementation of an RTPFilter.
type PacketFilter interface {
	Implementation
	// Filter takes a batch of packets. What it leaves with the RTPFilter is pushed
	// when it returns, and the other packets are dropped.
	Filter(packets []Input) error
	// Downstream and Upstream handle the events of each direction.
	Downstream(Event) bool
	Upstream(Event) bool
}

// RTPFilter is an element with RTP on both sides. It enters Go once for a whole
// list of packets, and Go need not call back into C for any of them.
type RTPFilter struct {
	*Element
	Sink, Src Pad

	filter PacketFilter
	state  *C.GortpFilterState
	inputs [C.GORTP_FILTER_BATCH]Input
	pool   pool
}

// Retransmission is the flag of a packet that is sent again.
const Retransmission Flags = C.GST_RTP_BUFFER_FLAG_RETRANSMISSION

// KeptFlags are those of a packet that go on with its copy.
const KeptFlags Flags = C.GST_BUFFER_FLAG_CORRUPTED | C.GST_BUFFER_FLAG_HEADER | DeltaUnit | Retransmission

// NoOrigin is the origin of a packet that is not made of an input in hand.
const NoOrigin = -1

// OnRTPFilter bases a class on GstElement, with the pads "sink" and "src".
func OnRTPFilter[T PacketFilter](construct func(*RTPFilter) T) Base {
	return OnElement(func(e *Element) T {
		f := &RTPFilter{Element: e}
		filter := construct(f)
		f.filter = filter
		f.Sink = e.NewPad("sink", "sink", PadHandlers{Event: filter.Downstream})
		f.Src = e.NewPad("src", "src", PadHandlers{Event: filter.Upstream})
		C.gortp_filter_init(e.c, f.Sink.c, f.Src.c)
		f.state = (*C.GortpFilterState)(e.c.state)
		e.base = unsafe.Pointer(f)
		e.release = f.release
		e.AddPad(f.Sink)
		e.AddPad(f.Src)
		return filter
	})
}

func (f *RTPFilter) release() {
	f.pool.close()
	C.g_free(C.gpointer(f.state.outputs))
	f.state.outputs = nil
	f.state.output_room = 0
}

func (f *RTPFilter) add(object *C.GstMiniObject, origin int) {
	s := f.state
	if s.output_count == s.output_room {
		C.gortp_filter_grow(s)
	}
	unsafe.Slice(s.outputs, s.output_room)[s.output_count] = C.GortpFilterOutput{object: object, origin: C.gint(origin)}
	s.output_count++
}

// Pass sends the input of an index as it is. Call it once at most for each.
func (f *RTPFilter) Pass(input int) { f.add(nil, input) }

// Packet sends a new packet with the metas of the input of the index origin, and
// returns its bytes, to be filled at once.
func (f *RTPFilter) Packet(size, origin int, at Timing, flags Flags) []byte {
	const usualMTU = 1500
	slot := f.pool.take(max(size, usualMTU))
	slot.memory.size = C.gsize(size)
	buffer := Buffer{slot.buffer}
	buffer.SetTiming(at)
	buffer.SetFlags(flags)
	if origin != NoOrigin {
		buffer.SetDuration(f.inputs[origin].Duration())
	}
	f.add(&slot.buffer.mini_object, origin)
	return bytesAt(slot.data, slot.memory.size)
}

// SendCaps sends caps after the packets so far.
func (f *RTPFilter) SendCaps(s Structure) {
	caps := Caps{s}.create()
	defer unref(caps)
	f.add(&C.gst_event_new_caps(caps).mini_object, NoOrigin)
}

// Send pushes what has been left outside Filter, in the handler of a serialized event.
func (f *RTPFilter) Send() error { return flowError(C.gortp_filter_push(f.state)) }

//export goFilterPackets
func goFilterPackets(c *C.GortpElement) (flow C.GstFlowReturn) {
	f := (*RTPFilter)(elementOf(c).base)
	defer f.rescue(&flow)
	inputs := f.inputs[:f.state.input_count]
	for i := range inputs {
		inputs[i] = inputOf(&f.state.inputs[i])
	}
	return f.flow(f.filter.Filter(inputs))
}

// RetransmissionRequest reads the event that an RTP session makes of a NACK.
func (e Event) RetransmissionRequest() (sequenceNumber uint16, ssrc uint32, ok bool) {
	if C.gst_event_has_name(e.c, cString("GstRTPRetransmissionRequest")) == 0 {
		return 0, 0, false
	}
	fields := loadStructure(C.gst_event_get_structure(e.c)).Fields
	number, hasNumber := fields["seqnum"].(Uint)
	source, hasSource := fields["ssrc"].(Uint)
	return uint16(number), uint32(source), hasNumber && hasSource
}

// ForPacket copies a retransmission request, for another sequence number.
func (e Event) ForPacket(sequenceNumber uint16) Event {
	return Event{C.gortp_event_with_seqnum_field(e.c, C.guint(sequenceNumber))}
}
