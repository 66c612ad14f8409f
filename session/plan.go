package session

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	pion "github.com/pion/sdp/v3"

	"gortp/sdp"
)

// Plan says what to receive, and where.
type Plan struct {
	Streams    []*Incoming
	Transports []*Transport

	open bool // see OpenPlan
}

// Incoming is one RTP stream to receive: a media line.
type Incoming struct {
	// Index is its place in Plan.Streams.
	Index int
	// Name is what messages call it.
	Name      string
	Transport *Transport
	// Media is nil in an open plan.
	Media *sdp.Media
	// Formats are those that can be received, in the line's order.
	Formats []*Format

	// InStep marks the components of one whole, whose times must match exactly from their first packets on.
	InStep bool
	// Sparse says that it may send nothing for long, as an atlas that does not change.
	Sparse bool

	ssrcs       []uint32 // of a=ssrc
	red         *Format  // the payload type in which RED (RFC 2198) wraps the formats, or nil
	transportID uint8    // of the extension with the transport-wide sequence number, or 0
}

// NewPlan takes the given lines of a description or, if none is given, all that can be received.
func NewPlan(description *sdp.Session, host Host, only ...*sdp.Media) (*Plan, error) {
	p := &Plan{}
	for i := range description.Media {
		m := &description.Media[i]
		offered := formatsOf(m)
		if slices.Contains(only, m) || len(only) == 0 && !m.Rejected() && len(offered) > 0 {
			in := &Incoming{Index: len(p.Streams), Media: m, Formats: offered, red: redOf(m), ssrcs: declaredSources(m)}
			p.Streams = append(p.Streams, in)
		}
	}
	if len(p.Streams) == 0 {
		return nil, errors.New("it has no m= line in use with an RTP format and its clock rate")
	}
	p.addTransports(description, host)
	for _, in := range p.Streams {
		if e := in.Media.Extension(pion.TransportCCURI); e != nil {
			in.transportID = uint8(e.ID)
		}
		in.Name = fmt.Sprintf("the %s of port %d", in.Media.Type, in.Transport.Port)
		if len(in.Transport.Streams) > 1 && in.Media.MID != "" {
			in.Name += " with mid " + in.Media.MID
		}
	}
	return p, nil
}

// CheckProtocols refuses a plan whose packets would not come as plain RTP over UDP.
// It is for a receiver with sockets: a capture may hold the decrypted or unframed packets.
func (p *Plan) CheckProtocols() error {
	for _, in := range p.Streams {
		switch protocol := in.Media.Protocol; {
		case strings.Contains(strings.ToUpper(protocol), "SAVP"):
			return in.Refuse(fmt.Errorf("is %s, and SRTP is not decrypted; have the sender use RTP/AVP or RTP/AVPF", protocol))
		case strings.Contains(strings.ToUpper(protocol), "TCP"):
			return in.Refuse(fmt.Errorf("is %s, and only UDP is received; have the sender use RTP/AVP or RTP/AVPF", protocol))
		}
	}
	return nil
}

// Refuse puts the stream's media line before an error, which begins with a verb.
func (in *Incoming) Refuse(err error) error {
	return fmt.Errorf("the m=%s line of port %d %w", in.Media.Type, in.Media.Port, err)
}
