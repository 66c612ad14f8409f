// Package evc is the RTP payload format for MPEG-5 Essential Video Coding (RFC 9584).
// Streams have a four-byte big-endian length before each unit.
package evc

import (
	"errors"
	"slices"

	"gortp/internal/bitstream/evc"
	"gortp/internal/bitstream/nalu"
	"gortp/payload/internal/wire"
	"gortp/payload/nal"
)

// NewPacketizer starts a stream to send.
func NewPacketizer() *nal.Packetizer { return nal.NewPacketizer(format) }

// NewDepacketizer starts a stream to receive.
func NewDepacketizer() *nal.Depacketizer { return nal.NewDepacketizer(format) }

var format = &wire.Format{
	Inspectable:   evc.Inspectable,
	Framing:       nalu.Length4,
	Aggregation:   56,
	Fragmentation: 57,
	ImpliesOrder: func(unit []byte) bool {
		sps, err := evc.ParseSPS(unit)
		return err == nil && sps.ImpliesOrder()
	},
	SublayerNeeded: func(unit []byte, highest int) int {
		if sps, err := evc.ParseSPS(unit); err == nil {
			return sps.SublayerNeeded(highest)
		}
		return highest
	},
	NewReferrer: func() nalu.Referrer { return evc.NewAnalyzer() },
	// Baseline has no reference picture lists: a picture of sublayer 0 ends the
	// use of all higher ones as references.
	IsNested: func(unit []byte) bool {
		sps, err := evc.ParseSPS(unit)
		return err == nil && sps.ProfileIDC&profileMain == 0
	},
}

// Describe gives the parameters of what a packetizer sends (section 7.2). If no
// parameter set tells the profile, it reports that beside the other parameters.
func Describe(stream nal.Stream) (Params, error) {
	p := DefaultParams()
	p.MaxDONDiff = stream.MaxDONDiff
	p.DepackBufBytes = stream.DepackBufBytes
	for _, set := range stream.ParameterSets {
		if evc.Codec.Kind(nalu.HeaderOf(set)) == nalu.PictureSet {
			p.PPS = append(p.PPS, set)
			continue
		}
		p.SPS = append(p.SPS, set)
		if sps, err := evc.ParseSPS(set); err == nil {
			p.ProfileID = sps.ProfileIDC
			p.LevelID = sps.LevelIDC
			p.Toolset = sps.Toolset
			p.HasToolset = true
		}
	}
	if !p.HasToolset {
		return p, errors.New("no parameter set tells the stream's profile")
	}
	return p, nil
}

// OutOfBand lists the units of the sprop parameters, for Depacketizer.SetOutOfBand.
func (p Params) OutOfBand() [][]byte { return slices.Concat(p.SPS, p.PPS, p.SEI) }
