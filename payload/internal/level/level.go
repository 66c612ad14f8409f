// Package level checks a stream against a receiver's level. VVC and EVC number
// their levels differently, but give them the same limits on pictures.
package level

import (
	"fmt"

	"gortp/payload/fmtp"
	"gortp/payload/nal"
)

// Limits are MaxLumaPs and MaxLumaSr (Annex A of H.266 and of ISO/IEC 23094-1).
// Zero is no limit.
type Limits struct{ PictureSize, SampleRate uint64 }

// Of gives the limits of level major.minor, or none for an unknown level.
func Of(major, minor uint8) Limits { return limits[[2]uint8{major, minor}] }

var limits = map[[2]uint8]Limits{
	{1, 0}: {36_864, 552_960},
	{2, 0}: {122_880, 3_686_400},
	{2, 1}: {245_760, 7_372_800},
	{3, 0}: {552_960, 16_588_800},
	{3, 1}: {983_040, 33_177_600},
	{4, 0}: {2_228_224, 66_846_720},
	{4, 1}: {2_228_224, 133_693_440},
	{5, 0}: {8_912_896, 267_386_880},
	{5, 1}: {8_912_896, 534_773_760},
	{5, 2}: {8_912_896, 1_069_547_520},
	{6, 0}: {35_651_584, 1_069_547_520},
	{6, 1}: {35_651_584, 2_139_095_040},
	{6, 2}: {35_651_584, 4_278_190_080},
	{6, 3}: {80_216_064, 4_812_963_840},
}

// Highest reads the highest level that a receiver states, and the name of the
// parameter that states it, which is empty if there is none.
func Highest(r *fmtp.Reader) (name string, id uint8) {
	for _, candidate := range []string{"level-id", "max-recv-level-id"} {
		value, ok := fmtp.Lookup[uint8](r, candidate, 0, 255)
		if ok && value >= id {
			name = candidate
			id = value
		}
	}
	return name, id
}

// Check rejects the parameter that states a receiver's level, if a stream's
// level is above it or its pictures pass the limits.
func (l Limits) Check(r *fmtp.Reader, streamLevel uint8, f nal.PictureFormat) {
	name, id := Highest(r)
	switch {
	case name == "":
	case streamLevel > id:
		r.Reject(name, fmt.Sprintf("is below the stream's level-id of %d", streamLevel))
	case !l.allows(f):
		r.Reject(name, fmt.Sprintf("does not allow pictures of %dx%d", f.Width, f.Height))
	default:
		CheckSampleRate(r, name, l.SampleRate, f)
	}
}

func (l Limits) allows(f nal.PictureFormat) bool {
	size := uint64(f.Width) * uint64(f.Height)
	side := uint64(max(f.Width, f.Height))
	return l.PictureSize == 0 || size <= l.PictureSize && side*side <= 8*l.PictureSize
}

// PictureRate gives how many pictures of a size the limits allow in a second. It is
// 0 where they set no limit, and where no rate would help since the size is too large.
func (l Limits) PictureRate(f nal.PictureFormat) float64 {
	if f.Width <= 0 || f.Height <= 0 || !l.allows(f) {
		return 0
	}
	return float64(l.SampleRate) / (float64(f.Width) * float64(f.Height))
}

// CheckSampleRate rejects the named parameter if the pictures pass its limit.
func CheckSampleRate(r *fmtp.Reader, name string, limit uint64, f nal.PictureFormat) {
	if rate := float64(f.Width) * float64(f.Height) * f.Rate; limit > 0 && rate > float64(limit) {
		r.Reject(name, fmt.Sprintf("allows %d luma samples a second, and the stream has %.0f", limit, rate))
	}
}
