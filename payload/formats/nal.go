package formats

import (
	"gortp/payload"
	"gortp/payload/evc"
	"gortp/payload/forward"
	"gortp/payload/nal"
	"gortp/payload/v3c"
)

// NAL is what the formats made of NAL units have beside their Payload.
type NAL interface {
	// ReadSession picks from a session's parameters. Bad ones count as absent.
	ReadSession(payload.Parameters) Session
	// NewInspector reads single packets of a session.
	NewInspector(Session) *nal.Inspector
	// NewNALDepacketizer receives a session, and leaves all other settings to the caller.
	NewNALDepacketizer(Session) *nal.Depacketizer
}

// NAL gives the methods of a format that has a Syntax, and nil for another.
func (f *Format) NAL() NAL {
	n, _ := f.Payload.(NAL)
	return n
}

// Session is what a receiver must know of a session to read the packets of a NAL format.
type Session struct {
	// MaxDONDiff is above 0 for an interleaved stream.
	MaxDONDiff int
	TileIDs    v3c.TileIDPresence
	// OutOfBand are the NAL units in the session description.
	OutOfBand [][]byte
}

// nalFormat is what sets one NAL format apart from the others.
type nalFormat interface {
	ReadSession(payload.Parameters) Session
	NewInspector(Session) *nal.Inspector
	newPacketizer() *nal.Packetizer
	newDepacketizer() *nal.Depacketizer
	// thinned gives the parameters that change for a part of a stream.
	thinned(payload.Parameters, forward.Stream) payload.Parameters
}

// nalPayload is the Payload of any NAL format.
type nalPayload struct{ nalFormat }

var _ NAL = nalPayload{}

func (n nalPayload) NewPacketizer(maxPayload int) payload.Packetizer {
	p := n.newPacketizer()
	p.MaxPayload = maxPayload
	return p
}

func (n nalPayload) NewNALDepacketizer(s Session) *nal.Depacketizer {
	d := n.newDepacketizer()
	d.MaxDONDiff = s.MaxDONDiff
	d.TileIDPresence = uint8(s.TileIDs)
	_ = d.SetOutOfBand(s.OutOfBand) // it skips the bad ones, whose pictures then lack their sets
	return d
}

func (n nalPayload) NewDepacketizer(parameters payload.Parameters, r Receiver) payload.Depacketizer {
	d := n.NewNALDepacketizer(n.ReadSession(parameters))
	d.OnKeyframeNeeded = r.OnKeyframeNeeded
	d.OnWarning = r.OnWarning
	d.WaitForKeyframe = r.WaitForKeyframe
	if r.OnFrame != nil {
		d.OnFrame = func(f *nal.Frame) { r.OnFrame(Frame{f.Data, f.Timing, f.Timestamp, f.Key, f.Discontinuous}) }
	}
	return d
}

func (n nalPayload) NewFilter(parameters payload.Parameters) (*forward.Filter, error) {
	s := n.ReadSession(parameters)
	return forward.NewNAL(n.NewInspector(s), s.OutOfBand)
}

func (n nalPayload) RenewFilter(f *forward.Filter, parameters payload.Parameters) bool {
	s := n.ReadSession(parameters)
	return f.Renew(n.NewInspector(s), s.OutOfBand)
}

func (n nalPayload) Thinned(parameters payload.Parameters, stream forward.Stream) Changes {
	if stream.Limit == (forward.Limit{}) {
		return Changes{}
	}
	// Not only a sublayer but also a layer may have a frame rate of its own.
	return Changes{Parameters: n.thinned(parameters, stream), FrameRate: true}
}

type evcFormat struct{}

func (evcFormat) newPacketizer() *nal.Packetizer     { return evc.NewPacketizer() }
func (evcFormat) newDepacketizer() *nal.Depacketizer { return evc.NewDepacketizer() }

func (evcFormat) ReadSession(parameters payload.Parameters) Session {
	p, _ := evc.ParseParams(parameters)
	return Session{MaxDONDiff: p.MaxDONDiff, OutOfBand: p.OutOfBand()}
}

func (evcFormat) NewInspector(s Session) *nal.Inspector {
	return evc.NewInspector(evc.Params{Params: nal.Params{MaxDONDiff: s.MaxDONDiff}})
}

func (evcFormat) thinned(payload.Parameters, forward.Stream) payload.Parameters { return nil }

type v3cFormat struct{}

func (v3cFormat) newPacketizer() *nal.Packetizer     { return v3c.NewPacketizer() }
func (v3cFormat) newDepacketizer() *nal.Depacketizer { return v3c.NewDepacketizer() }

func (v3cFormat) ReadSession(parameters payload.Parameters) Session {
	p, _ := v3c.ParseParams(parameters)
	return Session{MaxDONDiff: p.MaxDONDiff, TileIDs: p.TileIDPresence, OutOfBand: p.OutOfBand()}
}

func (v3cFormat) NewInspector(s Session) *nal.Inspector {
	return v3c.NewInspector(v3c.Params{MaxDONDiff: s.MaxDONDiff, TileIDPresence: s.TileIDs})
}

func (v3cFormat) thinned(payload.Parameters, forward.Stream) payload.Parameters { return nil }
