package vvc

import (
	"strconv"

	"gortp/internal/bitstream/bits"
)

// PTL is profile_tier_level (section 7.3.3.1).
type PTL struct {
	Profile  uint8 // general_profile_idc
	HighTier bool
	Level    uint8 // general_level_idc
	// MaxTemporalID is the sublayer that Level is for.
	MaxTemporalID uint8
	// SublayerLevels has the level of the stream cut down to each TemporalId,
	// with those that are not signalled inferred.
	SublayerLevels [MaxSublayers]uint8
	// Constraints holds ptl_frame_only_constraint_flag,
	// ptl_multilayer_enabled_flag and general_constraints_info, which together
	// fill whole bytes. It has no emulation prevention.
	Constraints []byte
	SubProfiles []uint32
}

// LevelAt is the level of the stream without sublayers above temporalID.
func (p *PTL) LevelAt(temporalID uint8) uint8 {
	return p.SublayerLevels[min(temporalID, MaxSublayers-1)]
}

// gciFlagBits is the size of the fixed part of general_constraints_info.
const gciFlagBits = 71

// readPTL starts at a byte boundary. When previous is not nil, the profile,
// tier and constraints are absent and come from it (section 7.4.3.3).
func readPTL(r *bits.Reader, previous *PTL, maxTemporalID uint8) *PTL {
	p := &PTL{}
	if previous != nil {
		*p = *previous
		p.Level = uint8(r.Bits(8))
		p.Constraints = append([]byte{byte(r.Bits(2))<<6 | previous.Constraints[0]&0x3f}, previous.Constraints[1:]...)
		p.readSublayerLevels(r, maxTemporalID)
		return p
	}
	p.readGeneral(r)
	start := *r
	r.Skip(2)
	if r.Flag() { // gci_present_flag
		r.Skip(gciFlagBits)
		r.Skip(int(r.Bits(8)))
	}
	r.Align()
	p.Constraints = readBytes(&start, max(1, (r.Position()-start.Position())/8))
	p.readSublayerLevels(r, maxTemporalID)
	p.readSubProfiles(r)
	return p
}

func (p *PTL) readGeneral(r *bits.Reader) {
	p.Profile = uint8(r.Bits(7))
	p.HighTier = r.Flag()
	p.Level = uint8(r.Bits(8))
}

func (p *PTL) readSublayerLevels(r *bits.Reader, maxTemporalID uint8) {
	p.MaxTemporalID = maxTemporalID
	present := r.Bits(int(maxTemporalID)) // bit i is for sublayer i
	r.Align()
	level := p.Level
	for i := MaxSublayers - 1; i >= 0; i-- {
		if present>>i&1 == 1 {
			level = uint8(r.Bits(8))
		}
		p.SublayerLevels[i] = level
	}
}

func (p *PTL) readSubProfiles(r *bits.Reader) {
	for n := r.Bits(8); n > 0 && r.Err() == nil; n-- {
		p.SubProfiles = append(p.SubProfiles, r.Bits(32))
	}
}

func readBytes(r *bits.Reader, n int) []byte {
	data := make([]byte, n)
	for i := range data {
		data[i] = byte(r.Bits(8))
	}
	return data
}

// profileNames is indexed by general_profile_idc (section A.3).
var profileNames = map[uint8]string{
	1: "main-10", 65: "main-10-still-picture",
	33: "main-10-444", 97: "main-10-444-still-picture",
	17: "multilayer-main-10", 81: "multilayer-main-10-still-picture",
	49: "multilayer-main-10-444", 113: "multilayer-main-10-444-still-picture",
	2: "main-12", 10: "main-12-intra", 66: "main-12-still-picture",
	34: "main-12-444", 42: "main-12-444-intra", 98: "main-12-444-still-picture",
	35: "main-16-444", 43: "main-16-444-intra", 99: "main-16-444-still-picture",
}

// ProfileName spells general_profile_idc as GStreamer does, or is empty.
func ProfileName(idc uint8) string { return profileNames[idc] }

// LevelName spells general_level_idc, which is 16 times the major number plus
// 3 times the minor (section A.4.1), as "4" or "4.1". It is empty for other values.
func LevelName(idc uint8) string {
	major, rest := int(idc/16), int(idc%16)
	switch {
	case major == 0 || rest%3 != 0:
		return ""
	case rest == 0:
		return strconv.Itoa(major)
	default:
		return strconv.Itoa(major) + "." + strconv.Itoa(rest/3)
	}
}

// Names spells the profile, tier and level as GStreamer does.
func (p *PTL) Names() (profile, tier, level string) {
	tier = "main"
	if p.HighTier {
		tier = "high"
	}
	return ProfileName(p.Profile), tier, LevelName(p.Level)
}
