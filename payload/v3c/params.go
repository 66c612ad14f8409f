package v3c

import (
	"errors"
	"maps"
	"math"
	"strconv"
	"strings"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/v3c"
	"gortp/payload"
	"gortp/payload/fmtp"
)

// UnitHeader is a V3C unit header, which names a component by its Type,
// ParameterSetID, AtlasID, AttributeIndex, PartitionIndex, MapIndex and Auxiliary.
// Write one as a literal, such as UnitHeader{Type: Atlas}, or read one with
// ParseUnitHeader. Fields that the Type does not have are zero.
type UnitHeader = v3c.Header

// UnitType is the kind of a component.
type UnitType = v3c.UnitType

// The kinds of component (RFC 10034 section 4.3.1).
const (
	Atlas       = v3c.Atlas
	Occupancy   = v3c.Occupancy
	Geometry    = v3c.Geometry
	Attribute   = v3c.Attribute
	Packed      = v3c.Packed
	CommonAtlas = v3c.CommonAtlas
)

// TileIDPresence says where packets have the v3c-tile-id field.
type TileIDPresence uint8

// The values of sprop-v3c-tile-id-pres.
const (
	TileIDAbsent    TileIDPresence = iota
	TileIDPerPacket                // once in a packet
	// TileIDPerUnit is in each aggregation unit. Section 5.4.3 describes it and
	// section 7.3 rules it out, so it is received and never sent.
	TileIDPerUnit
)

// Params are the media-type parameters of RFC 10034 section 7. The zero value of
// a field stands for an absent parameter.
type Params struct {
	// ParameterSet is sprop-v3c-parameter-set. A stream needs it, but an answer
	// or a single media line may be without.
	ParameterSet []byte
	// Unit is sprop-v3c-unit-header, or with SeparateFields the seven parameters
	// from sprop-v3c-unit-type to sprop-v3c-aux-video-flag.
	Unit           UnitHeader
	SeparateFields bool
	// TileIDs is sprop-v3c-tile-id, the tiles in a stream that has only some.
	TileIDs        []uint16
	TileIDPresence TileIDPresence
	// AtlasData, CommonAtlasData and SEI are out-of-band NAL units.
	AtlasData, CommonAtlasData, SEI [][]byte
	// Level, Tier, CodecGroup, Toolset and Reconstruction are the v3c-ptl-
	// parameters. FillProfile derives them.
	Level, Tier, CodecGroup, Toolset, Reconstruction *uint8
	// MaxDONDiff is sprop-max-don-diff.
	MaxDONDiff int
}

// DefaultParams gives the values that absent parameters stand for, which is the
// zero value. An absent profile is that of the parameter set; see FillProfile.
func DefaultParams() Params { return Params{} }

var errUnitHeader = errors.New("the data is not the 4-byte unit header of a V3C component")

const (
	nameParameterSet    = "sprop-v3c-parameter-set"
	nameUnitHeader      = "sprop-v3c-unit-header"
	nameUnitType        = "sprop-v3c-unit-type"
	nameTileID          = "sprop-v3c-tile-id"
	nameTileIDPresence  = "sprop-v3c-tile-id-pres"
	nameAtlasData       = "sprop-v3c-atlas-data"
	nameCommonAtlasData = "sprop-v3c-common-atlas-data"
	nameSEI             = "sprop-v3c-sei"
	nameMaxDONDiff      = "sprop-max-don-diff"
)

// InV3CFmtp reports whether an atlas media line has the parameter in a=v3cfmtp
// and not in a=fmtp (section 9.2.1). A video line has them all in a=v3cfmtp.
func InV3CFmtp(name string) bool {
	switch name {
	case nameAtlasData, nameCommonAtlasData, nameSEI, nameTileID, nameTileIDPresence:
		return false
	}
	return name == nameMaxDONDiff || strings.HasPrefix(name, "sprop-v3c-") || strings.HasPrefix(name, "v3c-ptl-")
}

type field[T any] struct {
	name  string
	limit uint8
	value *T
}

func (p *Params) profileFields() []field[*uint8] {
	return []field[*uint8]{
		{"v3c-ptl-level-idc", 255, &p.Level},
		{"v3c-ptl-tier-flag", 1, &p.Tier},
		{"v3c-ptl-codec-idc", 127, &p.CodecGroup},
		{"v3c-ptl-toolset-idc", 255, &p.Toolset},
		{"v3c-ptl-rec-idc", 255, &p.Reconstruction},
	}
}

// unitFields lists the header's fields, so that each type has a leading run of them.
func unitFields(h *UnitHeader, auxiliary *uint8) []field[uint8] {
	return []field[uint8]{
		{"sprop-v3c-vps-id", 15, &h.ParameterSetID},
		{"sprop-v3c-atlas-id", 63, &h.AtlasID},
		{"sprop-v3c-map-idx", 15, &h.MapIndex},
		{"sprop-v3c-aux-video-flag", 1, auxiliary},
		{"sprop-v3c-attr-idx", 127, &h.AttributeIndex},
		{"sprop-v3c-attr-part-idx", 31, &h.PartitionIndex},
	}
}

var unitFieldCount = map[UnitType]int{CommonAtlas: 1, Atlas: 2, Occupancy: 2, Packed: 2, Geometry: 4, Attribute: 6}

// ParseParams reads the parameters of a=fmtp and a=v3cfmtp together. It also
// takes the names without "sprop-" that early drafts had. The error joins a
// *payload.ParameterError for each bad value, and the good ones are still given.
func ParseParams(parameters payload.Parameters) (Params, error) {
	r := fmtp.Reader{Parameters: maps.Clone(parameters)}
	for name, value := range parameters {
		if _, both := parameters["sprop-"+name]; !both && strings.HasPrefix(name, "v3c-") {
			r.Parameters["sprop-"+name] = value
		}
	}
	p := Params{
		ParameterSet:    r.Bytes(nameParameterSet, minParameterSetSize),
		TileIDs:         readTileIDs(&r),
		TileIDPresence:  fmtp.Int(&r, nameTileIDPresence, TileIDAbsent, TileIDPerUnit, TileIDAbsent),
		AtlasData:       r.List(nameAtlasData, nalu.HeaderSize),
		CommonAtlasData: r.List(nameCommonAtlasData, nalu.HeaderSize),
		SEI:             r.List(nameSEI, nalu.HeaderSize),
		MaxDONDiff:      fmtp.Int(&r, nameMaxDONDiff, 0, math.MaxInt16, 0),
	}
	for _, f := range p.profileFields() {
		if value, ok := fmtp.Lookup(&r, f.name, 0, f.limit); ok {
			*f.value = &value
		}
	}
	p.readUnit(&r)
	return p, r.Err()
}

// minParameterSetSize is the length of the profile, tier and level.
const minParameterSetSize = 9

// ParseUnitHeader reads the four bytes that start a component's V3C unit, which
// UnitHeader.Bytes writes.
func ParseUnitHeader(data []byte) (UnitHeader, error) {
	if len(data) != v3c.HeaderSize || UnitType(data[0]>>3) == v3c.ParameterSetUnit {
		return UnitHeader{}, errUnitHeader
	}
	return v3c.ParseHeader([v3c.HeaderSize]byte(data)), nil
}

func (p *Params) readUnit(r *fmtp.Reader) {
	if data := r.Bytes(nameUnitHeader, v3c.HeaderSize); data != nil {
		header, err := ParseUnitHeader(data)
		if err == nil {
			p.Unit = header
			checkSeparateFields(r, header)
			return
		}
		r.Reject(nameUnitHeader, "is not the 4-byte unit header of a component")
	}
	var auxiliary uint8
	for _, f := range unitFields(&p.Unit, &auxiliary) {
		*f.value = fmtp.Int(r, f.name, 0, f.limit, 0)
	}
	p.Unit.Type, p.SeparateFields = fmtp.Lookup[UnitType](r, nameUnitType, 1, 31)
	p.Unit.Auxiliary = auxiliary == 1
	p.Unit = v3c.ParseHeader([v3c.HeaderSize]byte(p.Unit.Bytes())) // without fields that the type lacks
}

// checkSeparateFields rejects those that contradict the unit header. Section 7
// rules out giving both, but Nokia's plugin always does.
func checkSeparateFields(r *fmtp.Reader, header UnitHeader) {
	auxiliary := auxiliaryFlag(header)
	unitType := uint8(header.Type)
	for _, f := range append(unitFields(&header, &auxiliary), field[uint8]{nameUnitType, 31, &unitType}) {
		if value, ok := fmtp.Lookup(r, f.name, 0, f.limit); ok && value != *f.value {
			r.Reject(f.name, "contradicts "+nameUnitHeader)
		}
	}
}

func auxiliaryFlag(header UnitHeader) uint8 {
	if header.Auxiliary {
		return 1
	}
	return 0
}

func readTileIDs(r *fmtp.Reader) (ids []uint16) {
	text := strings.Join(strings.Fields(r.Parameters[nameTileID]), "")
	for item := range strings.FieldsFuncSeq(text, func(c rune) bool { return c == ',' }) {
		id, err := strconv.ParseUint(item, 10, 16)
		if err != nil {
			r.Reject(nameTileID, "is not a list of integers from 0 to 65535")
			return nil
		}
		ids = append(ids, uint16(id))
	}
	return ids
}

// FillProfile sets the absent ones of the five v3c-ptl- fields from ParameterSet.
func (p *Params) FillProfile() {
	profile, err := v3c.ParseProfile(p.ParameterSet)
	if err != nil {
		return
	}
	values := []uint8{profile.Level, profile.Tier, profile.CodecGroup, profile.Toolset, profile.Reconstruction}
	for i, f := range p.profileFields() {
		if *f.value == nil {
			*f.value = &values[i]
		}
	}
}

// Parameters gives those that are present. InV3CFmtp says where each belongs.
func (p Params) Parameters() payload.Parameters {
	out := payload.Parameters{}
	fmtp.SetList(out, nameParameterSet, p.ParameterSet)
	fmtp.SetList(out, nameAtlasData, p.AtlasData...)
	fmtp.SetList(out, nameCommonAtlasData, p.CommonAtlasData...)
	fmtp.SetList(out, nameSEI, p.SEI...)
	for _, f := range p.profileFields() {
		if *f.value != nil {
			fmtp.SetInt(out, f.name, **f.value)
		}
	}
	for i, id := range p.TileIDs {
		if i > 0 {
			out[nameTileID] += ","
		}
		out[nameTileID] += strconv.Itoa(int(id))
	}
	if p.TileIDPresence != TileIDAbsent {
		fmtp.SetInt(out, nameTileIDPresence, p.TileIDPresence)
	}
	if p.MaxDONDiff > 0 {
		fmtp.SetInt(out, nameMaxDONDiff, p.MaxDONDiff)
	}
	p.writeUnit(out)
	return out
}

func (p Params) writeUnit(out payload.Parameters) {
	if p.Unit.Type == v3c.ParameterSetUnit {
		return
	}
	if !p.SeparateFields {
		fmtp.SetList(out, nameUnitHeader, p.Unit.Bytes())
		return
	}
	auxiliary := auxiliaryFlag(p.Unit)
	fmtp.SetInt(out, nameUnitType, p.Unit.Type)
	for _, f := range unitFields(&p.Unit, &auxiliary)[:unitFieldCount[p.Unit.Type]] {
		fmtp.SetInt(out, f.name, *f.value)
	}
}
