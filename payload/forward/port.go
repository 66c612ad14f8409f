package forward

import (
	"fmt"
	"iter"

	"github.com/pion/rtp"

	"gortp/internal/rtpstream"
	"gortp/payload"
)

// Kind is what a Port has found a datagram to be.
type Kind uint8

// The kinds. The caller sends on the first as it is. What passes of the others goes to OnPacket.
const (
	// Other is RTCP, sound, or any other stream that is not video of the Port's format.
	Other Kind = iota
	// Video is a packet of the format, plain or in RED (RFC 2198).
	Video
	// Retransmission is a packet of a video's RTX stream (RFC 4588).
	Retransmission
	// Side has a video's SSRC and another payload type, as FEC has. It passes only while nothing is thinned.
	Side
	// Invalid is neither RTP nor RTCP.
	Invalid
)

// role is what a payload type stands for. That is the same for all sources on a port (RFC 9143 section 9.1).
type role uint8

const (
	unknownRole role = iota
	videoRole
	redRole
	rtxRole
)

// Port takes all that arrives on one port, for one receiver, and thins each source of video with a
// Filter of its own. It needs no SDP: the packets show which are video, RED and retransmissions.
// It is not safe for concurrent use, and its callbacks may not call Push, Flush or Reset.
type Port struct {
	// OnPacket gets each packet of a video or of its retransmissions, which is valid until it returns.
	OnPacket func(*rtp.Packet, payload.Timing)
	// OnKeyframeNeeded, OnChange and OnWarning are those of the Filters.
	OnKeyframeNeeded func(ssrc uint32)
	OnChange         func()
	OnWarning        func(error)

	newFilter func() *Filter
	// example takes no packet. It tells the format's payloads from others.
	example *Filter
	limit   Limit
	sources sourceTable
	// changed is the Filter that last called OnChange, and forgotten has the counts of those that are gone.
	changed   *Filter
	forgotten payload.Stats

	roles [128]role
	// announced is the video's payload type in the session, and settled says that it has come.
	announced int
	settled   bool

	in rtp.Packet
}

// NewPort takes the constructor of its Filters, such as NewVP9. That may set KeepLowerLayers.
func NewPort(newFilter func() *Filter) *Port {
	p := &Port{newFilter: newFilter, announced: rtpstream.AnyType}
	if newFilter != nil {
		p.example = newFilter()
	}
	return p
}

// Announce gives the payload types that the session has for the video and its retransmissions, or -1.
// Video of that type is thinned from its first packet, and once it has come no new type is taken for video.
func (p *Port) Announce(video, retransmissions int) {
	if retransmissions >= 0 && retransmissions < len(p.roles) {
		p.roles[retransmissions] = rtxRole
	}
	if video == p.announced {
		return
	}
	p.announced, p.settled = video, false
	if video >= 0 && video < len(p.roles) {
		p.roles[video] = videoRole
	}
}

// SetLimit sets the Limit of every source, and of those to come. Its bit rate is for each by itself.
func (p *Port) SetLimit(limit Limit) {
	p.limit = limit
	for _, f := range p.Filters() {
		f.Limit = limit
	}
}

// Filter gives that of a source of video, or nil. Use it for the source's rates and NACKs,
// or to give it a Limit of its own. Its packets and callbacks belong to the Port.
func (p *Port) Filter(ssrc uint32) *Filter {
	if s := p.sources.find(ssrc); s != nil && s.video != nil {
		return s.video.filter
	}
	return nil
}

// Filters lists the sources of video by their SSRCs.
func (p *Port) Filters() iter.Seq2[uint32, *Filter] {
	return func(yield func(uint32, *Filter) bool) {
		for _, v := range p.sources.videos {
			if !yield(v.ssrc, v.filter) {
				return
			}
		}
	}
}

// Push takes a datagram, which it neither changes nor keeps.
func (p *Port) Push(data []byte, at payload.Timing) Kind {
	if rtpstream.IsRTCP(data) && p.roles[data[1]&0x7f] == unknownRole {
		return Other
	}
	in := &p.in
	if err := in.Unmarshal(data); err != nil || in.Version != 2 {
		p.warn(fmt.Errorf("dropped %d bytes that are no RTP packet", len(data)))
		return Invalid
	}
	if p.example == nil || p.example.format == nil {
		p.warn(errNoFormat)
		return Other
	}
	s, forgotten := p.sources.use(in.SSRC)
	if forgotten != nil {
		p.forget(forgotten)
	}
	if s.video == nil {
		if p.roles[in.PayloadType] != videoRole && p.repair(s, in, at) {
			return Retransmission
		}
		if !p.recognise(s, in) {
			return Other
		}
		p.sources.addVideo(s, p.newVideo(in.SSRC))
	}
	return s.video.push(in, at)
}

func (p *Port) forget(v *video) {
	v.filter.Flush()
	addStats(&p.forgotten, v.filter.Stats())
}

// Flush sends the packets that are held. Call it at the end of the stream.
func (p *Port) Flush() {
	for _, f := range p.Filters() {
		f.Flush()
	}
}

// Reset is Flush, and then forgets the layers and rates, as after a seek.
func (p *Port) Reset() {
	for _, f := range p.Filters() {
		f.Reset()
	}
}

// Stream describes what is sent of the source that changed last or, before the first, what will be.
func (p *Port) Stream() Stream {
	if p.changed != nil {
		return p.changed.Stream()
	}
	if p.newFilter == nil {
		return Stream{}
	}
	f := p.newFilter()
	f.Limit = p.limit
	return f.Stream()
}

// Stats adds up those of the Filters.
func (p *Port) Stats() payload.Stats {
	sum := p.forgotten
	for _, f := range p.Filters() {
		addStats(&sum, f.Stats())
	}
	return sum
}

func addStats(sum *payload.Stats, s payload.Stats) {
	sum.Packets += s.Packets
	sum.Single += s.Single
	sum.Aggregation += s.Aggregation
	sum.Fragment += s.Fragment
	sum.Units += s.Units
	sum.Frames += s.Frames
	sum.Lost += s.Lost
	for reason, count := range s.Dropped {
		sum.Dropped[reason] += count
	}
}

func (p *Port) warn(err error) {
	if p.OnWarning != nil {
		p.OnWarning(err)
	}
}
