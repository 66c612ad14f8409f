package vvc

import (
	"fmt"
	"math"
	"slices"

	"gortp/internal/bitstream/bits"
	"gortp/payload"
	"gortp/payload/fmtp"
	"gortp/payload/internal/level"
	"gortp/payload/nal"
)

// Check compares a stream that has these parameters with a receiver's. The
// error names each parameter by which the receiver cannot decode the stream:
// profile, tier, sub-profile or constraints. The warnings name each limit that
// the stream exceeds, and each value that cannot be read. A parameter that the
// receiver leaves out restricts nothing.
func (p Params) Check(pictures nal.PictureFormat, receiver payload.Parameters) (warnings []error, err error) {
	r := &fmtp.Reader{Parameters: receiver}
	theirs := readParams(r)

	fatal := fmtp.Reader{Parameters: receiver}
	if r.Has("profile-id") && !profileTakes(theirs.ProfileID, p.ProfileID) {
		fatal.Reject("profile-id", fmt.Sprintf("cannot decode the stream, whose profile-id is %d", p.ProfileID))
	}
	if r.Has("tier-flag") && p.TierFlag > theirs.TierFlag {
		fatal.Reject("tier-flag", "cannot decode the stream, which is of the high tier")
	}
	shared := slices.ContainsFunc(theirs.SubProfiles, func(id uint32) bool { return slices.Contains(p.SubProfiles, id) })
	if len(theirs.SubProfiles) > 0 && !shared {
		fatal.Reject("sub-profile-id", "names no sub-profile that the stream conforms to")
	}
	if r.Has("interop-constraints") && !keepsConstraints(p.Constraints, theirs.Constraints) {
		fatal.Reject("interop-constraints", "has a constraint that the stream does not promise to keep")
	}

	_, highest := level.Highest(r)
	limits := levelLimits(highest)
	if theirs.MaxLSR != 0 {
		limits.SampleRate = 0 // replaced by max-lsr
		level.CheckSampleRate(r, "max-lsr", theirs.MaxLSR, pictures)
	}
	limits.Check(r, p.LevelID, pictures)
	if rate := math.Round(100 * pictures.Rate); theirs.MaxFPS != 0 && rate > float64(theirs.MaxFPS) {
		r.Reject("max-fps", fmt.Sprintf("is below the stream's %.0f pictures per 100 seconds", rate))
	}
	return r.Problems(), fatal.Err()
}

// MaxPictureRate gives how many pictures of a size a receiver decodes in a second,
// by its level, max-lsr and max-fps. It is 0 if they set no limit.
func MaxPictureRate(size nal.PictureFormat, receiver payload.Parameters) float64 {
	r := &fmtp.Reader{Parameters: receiver}
	theirs := readParams(r)
	_, highest := level.Highest(r)
	limits := levelLimits(highest)
	if theirs.MaxLSR != 0 {
		limits.SampleRate = theirs.MaxLSR
	}
	rate := limits.PictureRate(size)
	if stated := float64(theirs.MaxFPS) / 100; stated > 0 && (rate == 0 || stated < rate) {
		return stated
	}
	return rate
}

// The values of general_profile_idc are sums of these (H.266 section A.3).
const (
	profileDepth      = 3 // 1, 2 and 3 for up to 10, 12 and 16 bits
	profileIntra      = 8
	profileMultilayer = 16
	profile444        = 32
	profileStill      = 64
)

var knownProfiles = []uint8{1, 17, 33, 49, 65, 81, 97, 113, 2, 10, 34, 42, 66, 98, 35, 43, 99}

// profileTakes reports whether a decoder of one profile decodes streams of another.
func profileTakes(decoder, stream uint8) bool {
	if !slices.Contains(knownProfiles, decoder) || !slices.Contains(knownProfiles, stream) {
		return decoder == stream
	}
	// A still picture is narrower than intra pictures, and those than any pictures.
	const narrow, wide = profileStill | profileIntra, profileMultilayer | profile444
	return stream&profileDepth <= decoder&profileDepth && stream&wide&^decoder == 0 && stream&narrow >= decoder&narrow
}

// frameOnly is ptl_frame_only_constraint_flag in the first byte of interop-constraints.
const frameOnly = 0x80

// gciWidths are the sizes of the fixed fields of general_constraints_info()
// (H.266 section 7.3.3.2).
var gciWidths = slices.Concat(
	[]int{1, 1, 1, 4, 2}, slices.Repeat([]int{1}, 16), []int{2}, slices.Repeat([]int{1}, 44))

// readConstraints gives the fields of interop-constraints, each as a number
// that is higher where the constraint is tighter.
func readConstraints(data []byte) (fields []uint32, err error) {
	if len(data) == 0 {
		data = []byte{frameOnly}
	}
	r := bits.NewReader(data)
	fields = append(fields, r.Bits(1), 1-r.Bits(1)) // frames only, one layer only
	if r.Flag() {
		for _, width := range gciWidths {
			fields = append(fields, r.Bits(width))
		}
		for range r.Bits(8) {
			fields = append(fields, r.Bits(1))
		}
	}
	return fields, r.Err()
}

func keepsConstraints(stream, required []byte) bool {
	kept, _ := readConstraints(stream) // what is cut off reads as no promise
	wanted, _ := readConstraints(required)
	for i, want := range wanted {
		if want > 0 && (i >= len(kept) || kept[i] < want) {
			return false
		}
	}
	return true
}
