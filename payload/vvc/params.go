package vvc

import (
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strings"

	"gortp/internal/bitstream/nalu"
	"gortp/payload"
	"gortp/payload/fmtp"
	"gortp/payload/internal/level"
	"gortp/payload/internal/wire"
	"gortp/payload/nal"
)

// Params are the media-type parameters of video/H266 (RFC 9328 section 7.2).
// Start from DefaultParams, since zero is a real value for most of them.
type Params struct {
	ProfileID, TierFlag, LevelID uint8
	// SubProfiles is sub-profile-id: each general_sub_profile_idc.
	SubProfiles []uint32
	// Constraints is interop-constraints: the bytes of profile_tier_level()
	// from ptl_frame_only_constraint_flag to the end of general_constraints_info().
	Constraints []byte

	// SublayerID and OLSID are sprop-sublayer-id and sprop-ols-id: what is
	// sent. An OLSID of -1 leaves the choice to the bitstream.
	SublayerID, OLSID int
	// RecvSublayerID and RecvOLSID are a receiver's choice, or -1 for all that is offered.
	RecvSublayerID, RecvOLSID int

	// DCI, VPS, SPS, PPS and SEI are the NAL units of the sprop- parameters.
	DCI                []byte
	VPS, SPS, PPS, SEI [][]byte

	// MaxRecvLevelID is a receiver's highest level, where that is above LevelID.
	MaxRecvLevelID uint8
	// MaxLSR is in luma samples a second, and MaxFPS in pictures per 100
	// seconds. Zero leaves each to the level.
	MaxLSR uint64
	MaxFPS uint32

	nal.Params
}

const (
	maxSublayerID  = 6
	maxOLSID       = 256
	maxSubProfiles = 255
	minSpropSize   = nalu.HeaderSize + 1
)

// DefaultParams gives the values that absent parameters stand for.
func DefaultParams() Params {
	return Params{
		ProfileID: 1, LevelID: 51, Constraints: []byte{frameOnly},
		SublayerID: maxSublayerID, OLSID: -1, RecvSublayerID: -1, RecvOLSID: -1,
		Params: nal.Params{DepackBufCap: math.MaxUint32},
	}
}

// ParseParams reads the parameters and ignores unknown ones. One that is absent
// or bad has its default, and the error joins a *payload.ParameterError for
// each bad one.
func ParseParams(parameters payload.Parameters) (Params, error) {
	r := &fmtp.Reader{Parameters: parameters}
	p := readParams(r)
	p.boundMaxLSR(r)

	var err error
	p.Params, err = nal.ParseParams(parameters)
	if p.MaxDONDiff > 0 && p.DepackBufBytes == 0 {
		r.Reject("sprop-max-don-diff", "needs a sprop-depack-buf-bytes above 0")
	}
	return p, errors.Join(r.Err(), err)
}

func readParams(r *fmtp.Reader) Params {
	r.Alias("level-id", "level_id") // as the examples of section 7.3.1 spell it
	d := DefaultParams()
	p := Params{
		ProfileID:      fmtp.Int(r, "profile-id", 0, 127, d.ProfileID),
		TierFlag:       fmtp.Int(r, "tier-flag", 0, 1, d.TierFlag),
		LevelID:        fmtp.Int(r, "level-id", 0, 255, d.LevelID),
		SubProfiles:    readSubProfiles(r),
		Constraints:    d.Constraints,
		SublayerID:     fmtp.Int(r, "sprop-sublayer-id", 0, maxSublayerID, d.SublayerID),
		OLSID:          fmtp.Int(r, "sprop-ols-id", 0, maxOLSID, d.OLSID),
		RecvSublayerID: fmtp.Int(r, "recv-sublayer-id", 0, maxSublayerID, d.RecvSublayerID),
		RecvOLSID:      fmtp.Int(r, "recv-ols-id", 0, maxOLSID, d.RecvOLSID),
		DCI:            r.Bytes("sprop-dci", minSpropSize),
		VPS:            r.List("sprop-vps", minSpropSize),
		SPS:            r.List("sprop-sps", minSpropSize),
		PPS:            r.List("sprop-pps", minSpropSize),
		SEI:            r.List("sprop-sei", minSpropSize),
		MaxRecvLevelID: fmtp.Int[uint8](r, "max-recv-level-id", 0, 255, 0),
		MaxLSR:         fmtp.Int[uint64](r, "max-lsr", 1, math.MaxInt64, 0),
		MaxFPS:         fmtp.Int[uint32](r, "max-fps", 1, math.MaxUint32, 0),
	}
	format.CleanLists(wire.UnitLists{nalu.VideoSet: &p.VPS, nalu.SequenceSet: &p.SPS, nalu.PictureSet: &p.PPS, nalu.Prefix: &p.SEI})
	if units := format.WithoutStartCodes(nil, p.DCI); len(units) > 0 && len(units[0]) >= minSpropSize {
		p.DCI = units[0]
	}
	if p.MaxRecvLevelID <= p.LevelID {
		p.MaxRecvLevelID = 0
	}
	if data := r.Bytes("interop-constraints", 1); data != nil {
		if _, err := readConstraints(data); err != nil {
			r.Reject("interop-constraints", "ends inside general_constraints_info()")
		} else {
			p.Constraints = data
		}
	}
	return p
}

func readSubProfiles(r *fmtp.Reader) (ids []uint32) {
	for _, item := range r.List("sub-profile-id", 4) {
		if len(item) != 4 || len(ids) == maxSubProfiles {
			r.Reject("sub-profile-id", fmt.Sprintf("is not a list of up to %d items of 4 bytes", maxSubProfiles))
			continue
		}
		ids = append(ids, binary.BigEndian.Uint32(item))
	}
	return ids
}

// boundMaxLSR applies the one range that depends on another parameter.
func (p *Params) boundMaxLSR(r *fmtp.Reader) {
	base := levelLimits(p.HighestLevel()).SampleRate
	if p.MaxLSR != 0 && base != 0 && (p.MaxLSR < base || p.MaxLSR > 16*base) {
		r.Reject("max-lsr", fmt.Sprintf("is not from %d to %d, the range for level-id %d", base, 16*base, p.HighestLevel()))
		p.MaxLSR = 0
	}
}

// HighestLevel is the highest level that a receiver with these parameters takes.
func (p Params) HighestLevel() uint8 { return max(p.LevelID, p.MaxRecvLevelID) }

// levelLimits reads a level-id, which is 16 times the major number plus 3 times the minor.
func levelLimits(id uint8) level.Limits {
	if id%16%3 != 0 {
		return level.Limits{}
	}
	return level.Of(id/16, id%16/3)
}

// Parameters writes profile, tier, level and constraints, and each other value
// that differs from its default.
func (p Params) Parameters() payload.Parameters {
	out := p.Params.Parameters()
	fmtp.SetInt(out, "profile-id", p.ProfileID)
	fmtp.SetInt(out, "tier-flag", p.TierFlag)
	fmtp.SetInt(out, "level-id", p.LevelID)
	if len(p.SubProfiles) > 0 {
		out["sub-profile-id"] = subProfileText(p.SubProfiles)
	}
	fmtp.SetList(out, "interop-constraints", p.Constraints)
	fmtp.SetUnless(out, "sprop-sublayer-id", p.SublayerID, maxSublayerID)
	fmtp.SetUnless(out, "sprop-ols-id", p.OLSID, -1)
	fmtp.SetUnless(out, "recv-sublayer-id", p.RecvSublayerID, -1)
	fmtp.SetUnless(out, "recv-ols-id", p.RecvOLSID, -1)
	fmtp.SetList(out, "sprop-dci", p.DCI)
	fmtp.SetList(out, "sprop-vps", p.VPS...)
	fmtp.SetList(out, "sprop-sps", p.SPS...)
	fmtp.SetList(out, "sprop-pps", p.PPS...)
	fmtp.SetList(out, "sprop-sei", p.SEI...)
	fmtp.SetUnless(out, "max-recv-level-id", p.HighestLevel(), p.LevelID)
	fmtp.SetUnless(out, "max-lsr", p.MaxLSR, 0)
	fmtp.SetUnless(out, "max-fps", p.MaxFPS, 0)
	return out
}

// subProfileText writes base64 without padding, as this one parameter requires.
func subProfileText(ids []uint32) string {
	items := make([]string, len(ids))
	for i, id := range ids {
		items[i] = base64.RawStdEncoding.EncodeToString(binary.BigEndian.AppendUint32(nil, id))
	}
	return strings.Join(items, ",")
}
