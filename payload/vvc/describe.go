package vvc

import (
	"errors"
	"slices"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/vvc"
	"gortp/payload/nal"
)

// Describe gives the parameters of what a packetizer sends (section 7.2). If no
// parameter set tells the profile, it reports that beside the other parameters.
func Describe(stream nal.Stream) (Params, error) {
	p := DefaultParams()
	p.MaxDONDiff = stream.MaxDONDiff
	p.DepackBufBytes = stream.DepackBufBytes
	for _, set := range stream.ParameterSets {
		switch vvc.Codec.Kind(nalu.HeaderOf(set)) {
		case nalu.Capability:
			p.DCI = set
		case nalu.VideoSet:
			p.VPS = append(p.VPS, set)
		case nalu.SequenceSet:
			p.SPS = append(p.SPS, set)
		case nalu.PictureSet:
			p.PPS = append(p.PPS, set)
		}
	}
	if stream.MaxTemporalLayer >= 0 {
		p.SublayerID = min(stream.MaxTemporalLayer, maxSublayerID)
	}

	ptl, highest := p.sequencePTL(stream.OutputLayerSet)
	if ptl == nil {
		return p, errors.New("no parameter set tells the stream's profile")
	}
	thinned := p.SublayerID < int(highest) || stream.OutputLayerSet >= 0
	p.SublayerID = min(p.SublayerID, int(highest))
	p.LevelID = ptl.LevelAt(uint8(p.SublayerID))
	// The DCI speaks for all sequences, but not for a part of their layers.
	if p.DCI != nil && !thinned {
		if dci, err := vvc.ParseDCI(p.DCI); err == nil && dci.PTLs[0].Profile != 0 {
			ptl = dci.PTLs[0]
			p.LevelID = dci.PTLs[0].Level
		}
	}
	p.ProfileID = ptl.Profile
	p.SubProfiles = ptl.SubProfiles
	p.Constraints = ptl.Constraints
	if ptl.HighTier {
		p.TierFlag = 1
	}
	return p, nil
}

// sequencePTL finds the profile_tier_level() of the current sequence and its
// highest TemporalId. It sets OLSID where there is a choice.
func (p *Params) sequencePTL(outputLayerSet int) (ptl *vvc.PTL, highest uint8) {
	for _, unit := range slices.Backward(p.SPS) {
		sps, err := vvc.ParseSPS(unit)
		if err != nil {
			continue
		}
		vps := p.videoSet(sps.VPSID)
		if vps == nil || vps.Layers.Count() == 1 && sps.PTL != nil {
			if sps.PTL == nil {
				continue
			}
			if vps != nil && outputLayerSet == 0 {
				p.OLSID = 0
			}
			return sps.PTL, sps.MaxTemporalID
		}
		p.OLSID = outputLayerSet
		if p.OLSID < 0 || p.OLSID >= len(vps.OLSs) {
			p.OLSID = vps.Widest()
		}
		if ols := vps.OLSs[p.OLSID]; ols.Layers != 1<<sps.Layer || sps.PTL == nil {
			return ols.PTL, vps.MaxTemporalID
		}
		return sps.PTL, sps.MaxTemporalID
	}
	return nil, 0
}

func (p *Params) videoSet(id uint8) *vvc.VPS {
	for _, unit := range p.VPS {
		if vps, err := vvc.ParseVPS(unit); err == nil && vps.ID == id && id != 0 {
			return vps
		}
	}
	return nil
}

// OutOfBand lists the units of the sprop parameters, for Depacketizer.SetOutOfBand.
func (p Params) OutOfBand() [][]byte {
	units := slices.Concat(p.VPS, p.SPS, p.PPS, p.SEI)
	if p.DCI != nil {
		units = slices.Insert(units, 0, p.DCI)
	}
	return units
}
