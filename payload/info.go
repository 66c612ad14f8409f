package payload

// PacketInfo is what one packet tells about itself, without the packets around
// it. The function Inspect of each format's package gives it.
//
// A frame is the coded picture of one layer: a VP9 frame, a VVC or EVC picture,
// or an atlas frame.
type PacketInfo struct {
	// HasLayers is false for a packet that names no layers: a VP9 packet without
	// layer indices, or one that is all padding.
	HasLayers bool
	// Temporal is the temporal layer (TID or TemporalId). Spatial is VP9's SID,
	// or the layer id of VVC and V3C. For an aggregation packet, each is the
	// lowest among its slices, or among its units if it has no slice.
	Temporal, Spatial uint8

	// StartsFrame says that a frame's coded data begins in the packet. Parameter
	// sets and SEI may have come before it. EVC and V3C do not mark the first of
	// a frame's slices or tiles, so there each of them counts.
	StartsFrame bool
	// EndsFrame says that the packet is a frame's last. NAL formats show that by
	// the marker bit or VVC's P bit, so a lower layer's frame may end without it.
	EndsFrame bool
	// Key says that the packet shows its frame to be one where decoding can
	// start. In VP9 only a frame's first packet does, and in NAL formats every
	// packet of a slice.
	Key bool

	// TemporalSwitch marks a point where a temporal layer can be added. With
	// VP9's U bit, those are the layers above the packet's. With an STSA or TSA
	// slice, it is the packet's own.
	TemporalSwitch bool
	// SpatialSwitch marks a frame above the lowest layer that refers to no
	// earlier picture, so its layer can be added here.
	SpatialSwitch bool
}
