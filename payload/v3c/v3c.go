package v3c

import (
	"errors"
	"fmt"
	"slices"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/v3c"
	"gortp/payload"
	"gortp/payload/internal/wire"
	"gortp/payload/nal"
)

// NewPacketizer starts an atlas or common atlas stream to send.
func NewPacketizer() *nal.Packetizer { return nal.NewPacketizer(format) }

// NewDepacketizer starts an atlas or common atlas stream to receive.
func NewDepacketizer() *nal.Depacketizer { return nal.NewDepacketizer(format) }

var format = &wire.Format{
	Inspectable:   v3c.Inspectable,
	Framing:       nalu.Length4,
	Aggregation:   56,
	Fragmentation: 57,
	HasDOND:       true,
	TileTypes:     1<<(v3c.TypeLastTile+1) - 1,
	// uvgV3CRTP gives a whole group of frames one timestamp.
	Sparse:           true,
	SharedTimestamps: true,
}

// Describe gives the parameters of what a packetizer sends (section 7). The
// packetizer does not know the parameter set and the unit header, so they are given.
func Describe(stream nal.Stream, parameterSet []byte, unit UnitHeader) Params {
	p := Params{ParameterSet: parameterSet, Unit: unit, TileIDs: stream.Tiles, MaxDONDiff: stream.MaxDONDiff}
	p.FillProfile()
	p.AddOutOfBand(stream.ParameterSets...)
	return p
}

// AddOutOfBand puts each NAL unit into the parameter for its type, unless it is there.
func (p *Params) AddOutOfBand(units ...[]byte) {
	for _, unit := range units {
		if len(unit) < nalu.HeaderSize {
			continue
		}
		list := &p.AtlasData
		if nalType := v3c.TypeOf(unit); v3c.IsSEI(nalType) {
			list = &p.SEI
		} else if v3c.IsCommon(nalType) {
			list = &p.CommonAtlasData
		}
		if !slices.ContainsFunc(*list, func(old []byte) bool { return slices.Equal(old, unit) }) {
			*list = append(*list, unit)
		}
	}
}

// OutOfBand lists the units that belong in this line's own stream, for
// Depacketizer.SetOutOfBand. An atlas's line may also have CommonAtlasData, which does not.
func (p Params) OutOfBand() [][]byte {
	if p.Unit.Type == CommonAtlas {
		return slices.Concat(p.CommonAtlasData, p.SEI)
	}
	return slices.Concat(p.AtlasData, p.SEI)
}

// Check says why a receiver with these parameters cannot take the stream: the
// profile and tier must be the same, and the level no lower (section 9.4.1).
// The error joins a *payload.ParameterError for each.
func (p Params) Check(receiver Params) error {
	var errs []error
	theirs := receiver.profileFields()
	for i, ours := range p.profileFields() {
		have := *ours.value
		want := *theirs[i].value
		if have == nil || want == nil || ours.value == &p.Reconstruction {
			continue
		}
		if *have == *want || ours.value == &p.Level && *have < *want {
			continue
		}
		errs = append(errs, &payload.ParameterError{
			Name: ours.name, Value: fmt.Sprint(*want), Problem: fmt.Sprintf("cannot decode the stream, whose %s is %d", ours.name, *have),
		})
	}
	return errors.Join(errs...)
}
