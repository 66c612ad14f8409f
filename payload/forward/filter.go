// Package forward selects the layers of an RTP stream packet by packet, as a
// selective forwarding unit does: the MANE of RFC 9328 and RFC 9584, and the
// middlebox of RFC 9628.
//
// A [Filter] serves one receiver. It takes a sender's packets in the order that
// they arrive, and gives a stream that looks as if it had been sent with fewer
// layers. It follows the same rules as the packetizers' thinning. A [Port] does that
// for each source of video among all that arrives on a port.
//
// Inside, the payload format gives a verdict on each packet: pass, drop, hold,
// replace or insert. A renumberer that knows no codec carries the verdicts out.
package forward

import (
	"errors"

	"github.com/pion/rtp"

	"gortp/internal/rtpstream"
	"gortp/payload"
	"gortp/payload/internal/layers"
	"gortp/payload/internal/renumber"
)

// ErrInterleaved is the error for a session whose units are not sent in decoding order.
var ErrInterleaved = errors.New("layers cannot be selected in an interleaved stream (sprop-max-don-diff is above 0)")

var errNoFormat = errors.New("no payload format: make the Filter with NewVP9, NewVVC, NewEVC or NewV3C")

// The errors that OnWarning is given, beside those of malformed packets and
// nal.ErrSelection. Each comes once, until its cause has gone or the Limit changes.
var (
	// ErrNoLayers says that packets name no layers, so the Limit does not hold.
	ErrNoLayers = errors.New("the packets carry no layer information")
	// ErrBitrate says that the lowest layers are being sent, and are too much.
	ErrBitrate = errors.New("even the lowest layers exceed the bit rate")
	// ErrNothingChosen says that the Limit leaves no picture.
	ErrNothingChosen = layers.ErrNothingChosen
)

// Limit says what to forward. The zero value forwards everything.
//
// A lower limit holds from the next picture. A higher one holds from the next
// point at which the added layers can be decoded.
type Limit struct {
	// SpatialLayers and TemporalLayers say how many layers to keep, from the lowest.
	// Zero keeps them all. In VVC and V3C, SpatialLayers is one more than the highest
	// layer id, and ids may have gaps.
	SpatialLayers, TemporalLayers int
	// OutputLayerSet is an index in VVC's VPS. It counts only with HasOutputLayerSet.
	OutputLayerSet    int
	HasOutputLayerSet bool
	// Bitrate, if above 0, lowers the limits to the best layers that fit into so many
	// bits a second of RTP packets, repeated ones included. Rates are measured against the RTP timestamps.
	Bitrate int
}

// Stream describes what a Filter sends.
type Stream struct {
	// Limit is the one in effect, which can be lower than the one that was set. Its Bitrate is 0.
	Limit
	// ParameterSets are those of the layers being sent, in a NAL format.
	ParameterSets [][]byte
}

// Filter thins one RTP stream, and is made by its format's constructor. It holds no frame, only the few packets whose fate
// depends on the next one, and allocates nothing for a packet. Its settings may
// change between calls. It is not safe for concurrent use, and its callbacks
// may only call Stream, Stats, AppendRates and SourceOf.
type Filter struct {
	Limit Limit
	// KeepLowerLayers forwards the VP9 frames that no higher layer depends on, as in K-SVC, even
	// where the Limit leaves out a spatial layer or has no room for them. Without them the stream
	// is smaller, but going down takes a key frame.
	KeepLowerLayers bool

	// OnPacket gets each packet to send, which is valid until it returns. It may
	// change the fixed fields of the header, such as the SSRC.
	OnPacket func(*rtp.Packet, payload.Timing)
	// OnPicture is told of each picture that comes, whether or not it passes.
	OnPicture func(temporalLayer int, key bool)
	// OnKeyframeNeeded is called for each picture that shows that the Limit cannot
	// be reached without a key frame.
	OnKeyframeNeeded func()
	// OnChange is called before the first packet that the last Stream did not describe.
	OnChange func()
	// OnWarning is told of malformed packets, and of a Limit that cannot be met.
	OnWarning func(error)

	sequence rtpstream.Sequence
	suspect  suspect
	middle   middle
	format   format
	bitrate  bitrateControl
	numbers  renumber.Renumberer
	stats    payload.Stats
	// described is the Limit of the last Stream that OnChange was called for.
	described Limit
	// passesSkipped forwards skipped packets while nothing is thinned, for a Port.
	passesSkipped bool

	// These are for the packet in hand.
	in     packet
	target target
	report report
}

// newFilter leaves the format to its caller.
func newFilter() *Filter {
	f := &Filter{sequence: rtpstream.Sequence{Reach: renumber.WindowSize}}
	f.numbers.Send = func(p *rtp.Packet, at payload.Timing) {
		if f.OnPacket != nil {
			f.OnPacket(p, at)
		}
	}
	return f
}

// Push takes a packet, which it neither changes nor keeps. The timing is the
// caller's own, and comes back with the packet.
//
// A packet from another source, or whose sequence number jumps, waits for the next
// one. It is dropped as a stray packet unless that one continues it.
func (f *Filter) Push(p *rtp.Packet, at payload.Timing) {
	if f.format == nil {
		f.warn(errNoFormat)
		return
	}
	f.stats.Packets++
	f.in = packet{Packet: p, At: at}
	f.place(&f.in, false)
}

// Skip takes a packet that has a sequence number of the stream but is not to be
// forwarded, such as one of FEC, which would not fit the new numbers. It is not counted.
func (f *Filter) Skip(p *rtp.Packet, at payload.Timing) {
	if f.format == nil {
		f.warn(errNoFormat)
		return
	}
	f.in = packet{Packet: p, At: at}
	f.place(&f.in, true)
}

// Flush sends the packets that are held. Call it at the end of the stream.
func (f *Filter) Flush() {
	if f.format == nil {
		return
	}
	if f.sequence.Dismiss() {
		f.countStray()
	}
	f.middle.forget()
	f.format.flush(&f.report)
	f.carryOut()
	f.numbers.Flush()
}

// Reset is Flush, and then forgets the stream's layers and rates, as after a seek.
// Sequence numbers go on.
func (f *Filter) Reset() {
	f.Flush()
	if f.format != nil {
		f.format.reset()
	}
	f.bitrate = bitrateControl{}
}

// SourceOf maps a sequence number of the output, as in a receiver's NACK, to that
// of the packet to ask the sender for. When that packet is pushed again, it comes
// out with the number that was asked for. The last 4096 packets are known.
func (f *Filter) SourceOf(sequenceNumber uint16) (source uint16, ok bool) {
	return f.numbers.SourceOf(sequenceNumber)
}

// Stream describes what is being sent or, before the first picture, what will be.
func (f *Filter) Stream() Stream {
	if f.format == nil {
		return Stream{}
	}
	return f.format.stream(&f.Limit)
}

// Stats counts the packets that were pushed, by their kind, and the units and
// pictures that were forwarded. Its drops count packets.
func (f *Filter) Stats() payload.Stats {
	stats := f.stats
	stats.Frames = f.numbers.Pictures
	return stats
}

func (f *Filter) warn(err error) {
	if f.OnWarning != nil {
		f.OnWarning(err)
	}
}
