package formats

import (
	"strconv"

	bitstream "gortp/internal/bitstream/vvc"
	"gortp/payload"
	"gortp/payload/forward"
	"gortp/payload/nal"
	"gortp/payload/vvc"
)

type vvcFormat struct{}

func (vvcFormat) newPacketizer() *nal.Packetizer     { return vvc.NewPacketizer() }
func (vvcFormat) newDepacketizer() *nal.Depacketizer { return vvc.NewDepacketizer() }

func (vvcFormat) ReadSession(parameters payload.Parameters) Session {
	p, _ := vvc.ParseParams(parameters)
	return Session{MaxDONDiff: p.MaxDONDiff, OutOfBand: p.OutOfBand()}
}

func (vvcFormat) NewInspector(s Session) *nal.Inspector {
	return vvc.NewInspector(vvc.Params{Params: nal.Params{MaxDONDiff: s.MaxDONDiff}})
}

// thinned states the profile, level and parameter sets of a part of a stream (RFC 9328 section 7.2).
func (vvcFormat) thinned(parameters payload.Parameters, stream forward.Stream) payload.Parameters {
	before, _ := vvc.ParseParams(parameters)
	selection := nal.Selection{MaxTemporalLayer: stream.TemporalLayers - 1, OutputLayerSet: outputLayerSetOf(stream)}
	params, unknown := vvc.Describe(nal.Stream{ParameterSets: stream.ParameterSets, Selection: selection})
	var names []string
	if unknown != nil {
		params.SublayerID = min(params.SublayerID, before.SublayerID)
		params.OLSID = selection.OutputLayerSet
	} else {
		// The sender may have thinned the stream already.
		if before.SublayerID < params.SublayerID {
			selection.MaxTemporalLayer = before.SublayerID
			params, _ = vvc.Describe(nal.Stream{ParameterSets: stream.ParameterSets, Selection: selection})
		}
		names = []string{"profile-id", "tier-flag", "level-id", "sub-profile-id", "interop-constraints"}
	}
	if selection.OutputLayerSet != nal.All {
		names = append(names, "sprop-ols-id")
	}
	for _, name := range []string{"sprop-sps", "sprop-pps"} {
		if _, stated := parameters[name]; stated {
			names = append(names, name)
		}
	}

	changes := payload.Parameters{"sprop-sublayer-id": strconv.Itoa(params.SublayerID)}
	after := params.Parameters()
	for _, name := range names {
		changes[name] = after[name]
	}
	return changes
}

// outputLayerSetOf finds the widest output layer set that is sent whole, or nal.All.
func outputLayerSetOf(stream forward.Stream) int {
	index := nal.All
	if stream.HasOutputLayerSet {
		index = stream.OutputLayerSet
	}
	var vps *bitstream.VPS
	for _, set := range stream.ParameterSets {
		if parsed, err := bitstream.ParseVPS(set); err == nil {
			vps = parsed
		}
	}
	if vps == nil || stream.SpatialLayers == 0 || index >= len(vps.OLSs) {
		return index
	}
	sent := bitstream.Layers(1)<<stream.SpatialLayers - 1
	if index != nal.All {
		if vps.OLSs[index].Layers&^sent == 0 {
			return index
		}
		sent &= vps.OLSs[index].Layers
	}
	widest := nal.All
	for i, ols := range vps.OLSs {
		if ols.Layers&^sent == 0 && (widest == nal.All || ols.Layers > vps.OLSs[widest].Layers) {
			widest = i
		}
	}
	return widest
}
