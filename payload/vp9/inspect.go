package vp9

import (
	"github.com/pion/rtp"

	bitstream "gortp/internal/bitstream/vp9"
	"gortp/payload"
)

// Inspect tells a packet's layers and its place in its frame, and allocates
// nothing. Descriptor.Parse gives more detail.
func Inspect(p *rtp.Packet) (payload.PacketInfo, error) {
	if len(p.Payload) == 0 {
		return payload.PacketInfo{}, nil
	}
	var d Descriptor
	_, data, err := d.Parse(p.Payload)
	if err != nil {
		return payload.PacketInfo{}, err
	}
	return payload.PacketInfo{
		HasLayers:   d.Has(FlagL),
		Temporal:    d.Temporal,
		Spatial:     d.Spatial,
		StartsFrame: d.Has(FlagB),
		EndsFrame:   d.Has(FlagE),
		// The P bit is no guide, since some senders clear it on every frame.
		Key:            d.Has(FlagB) && bitstream.IsKey(data),
		TemporalSwitch: d.SwitchingUp,
		SpatialSwitch:  d.Spatial > 0 && !d.Has(FlagP),
	}, nil
}
