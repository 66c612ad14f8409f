package formats

import (
	"gortp/payload"
	"gortp/payload/forward"
	"gortp/payload/vp9"
)

// vp9Payload needs no parameters, since none changes the syntax of a VP9 packet.
type vp9Payload struct{}

func (vp9Payload) NewPacketizer(maxPayload int) payload.Packetizer {
	return &vp9.Packetizer{MaxPayload: maxPayload}
}

func (vp9Payload) NewDepacketizer(_ payload.Parameters, r Receiver) payload.Depacketizer {
	d := &vp9.Depacketizer{OnKeyframeNeeded: r.OnKeyframeNeeded, OnWarning: r.OnWarning, WaitForKeyframe: r.WaitForKeyframe}
	if r.OnFrame != nil {
		d.OnFrame = func(f *vp9.Frame) { r.OnFrame(Frame{f.Data, f.Timing, f.Timestamp, f.Key, f.Discontinuous}) }
	}
	return d
}

func (vp9Payload) NewFilter(payload.Parameters) (*forward.Filter, error) {
	return forward.NewVP9(), nil
}

func (vp9Payload) RenewFilter(*forward.Filter, payload.Parameters) bool { return true }

func (vp9Payload) Thinned(_ payload.Parameters, stream forward.Stream) Changes {
	return Changes{FrameRate: stream.TemporalLayers > 0}
}
