package v3c

import (
	"fmt"

	"gortp/internal/bitstream/bits"
)

// profileSize is the least length of profile_tier_level(), in bytes.
const profileSize = 9

// Values of ptl_profile_codec_group_idc (annex A).
const (
	GroupAVC        = 0
	GroupHEVCMain10 = 1
	GroupHEVC444    = 2
	GroupVVC        = 3
)

// Profile is profile_tier_level() (section 8.3.4.2).
type Profile struct {
	Tier, CodecGroup, Toolset, Reconstruction, Level uint8
}

// IsPointCloud reports whether the toolset is one of V-PCC's, where each video
// frame has an atlas frame. MIV's toolsets, from 64, let an atlas frame persist.
func (p Profile) IsPointCloud() bool { return p.Toolset < 64 }

// ParseProfile reads the start of a parameter set, whatever follows it.
func ParseProfile(set []byte) (Profile, error) {
	if len(set) < profileSize {
		return Profile{}, fmt.Errorf("a V3C parameter set of %d bytes: %w", len(set), bits.ErrTruncated)
	}
	return Profile{Tier: set[0] >> 7, CodecGroup: set[0] & 127, Toolset: set[1], Reconstruction: set[2], Level: set[7]}, nil
}

func skipProfile(r *bits.Reader) {
	r.Skip(64)
	subProfiles := int(r.Bits(6))
	width := 32
	if r.Flag() {
		width = 64
	}
	r.Skip(subProfiles * width)
	if r.Flag() { // profile_toolset_constraints_information()
		r.Skip(32)
		r.Skip(8 * int(r.Bits(8)))
	}
}
