package evc

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"gortp/internal/bitstream/nalu"
	"gortp/payload"
	"gortp/payload/fmtp"
	"gortp/payload/internal/level"
	"gortp/payload/internal/wire"
	"gortp/payload/nal"
)

// Params are the media-type parameters of video/evc (RFC 9584 section 7.2).
type Params struct {
	ProfileID, LevelID uint8
	// Toolset is toolset-id, if HasToolset: toolset_idc_h, then toolset_idc_l.
	Toolset    uint64
	HasToolset bool
	// MaxRecvLevelID is a receiver's highest level, where that is above LevelID.
	MaxRecvLevelID uint8
	// SPS, PPS and SEI are the NAL units of the sprop- parameters.
	SPS, PPS, SEI [][]byte

	nal.Params
}

const minSpropSize = nalu.HeaderSize + 1

// DefaultParams gives the values that absent parameters stand for.
func DefaultParams() Params {
	return Params{LevelID: 90, Params: nal.Params{DepackBufCap: math.MaxUint32}}
}

// ParseParams reads the parameters and ignores unknown ones. One that is absent
// or bad has its default, and the error joins a *payload.ParameterError for
// each bad one.
func ParseParams(parameters payload.Parameters) (Params, error) {
	r := &fmtp.Reader{Parameters: parameters}
	p := readParams(r)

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
		ProfileID:      fmtp.Int(r, "profile-id", 0, 255, d.ProfileID),
		LevelID:        fmtp.Int(r, "level-id", 0, 255, d.LevelID),
		MaxRecvLevelID: fmtp.Int[uint8](r, "max-recv-level-id", 0, 255, 0),
		SPS:            r.List("sprop-sps", minSpropSize),
		PPS:            r.List("sprop-pps", minSpropSize),
		SEI:            r.List("sprop-sei", minSpropSize),
	}
	format.CleanLists(wire.UnitLists{nalu.SequenceSet: &p.SPS, nalu.PictureSet: &p.PPS, nalu.Prefix: &p.SEI})
	if p.MaxRecvLevelID <= p.LevelID {
		p.MaxRecvLevelID = 0
	}
	if data := r.Bytes("toolset-id", 8); len(data) == 8 {
		p.Toolset = binary.BigEndian.Uint64(data)
		p.HasToolset = true
	} else if data != nil {
		r.Reject("toolset-id", "is longer than 8 bytes")
	}
	return p
}

// HighestLevel is the highest level that a receiver with these parameters takes.
func (p Params) HighestLevel() uint8 { return max(p.LevelID, p.MaxRecvLevelID) }

// Parameters writes profile and level, and each other value that differs from its default.
func (p Params) Parameters() payload.Parameters {
	out := p.Params.Parameters()
	fmtp.SetInt(out, "profile-id", p.ProfileID)
	fmtp.SetInt(out, "level-id", p.LevelID)
	if p.HasToolset {
		fmtp.SetList(out, "toolset-id", binary.BigEndian.AppendUint64(nil, p.Toolset))
	}
	fmtp.SetUnless(out, "max-recv-level-id", p.HighestLevel(), p.LevelID)
	fmtp.SetList(out, "sprop-sps", p.SPS...)
	fmtp.SetList(out, "sprop-pps", p.PPS...)
	fmtp.SetList(out, "sprop-sei", p.SEI...)
	return out
}

// Check compares a stream that has these parameters with a receiver's. The
// error names each parameter by which the receiver cannot decode the stream:
// profile or toolset. The warnings name a level that the stream exceeds, and
// each value that cannot be read. A parameter that the receiver leaves out
// restricts nothing.
func (p Params) Check(pictures nal.PictureFormat, receiver payload.Parameters) (warnings []error, err error) {
	r := &fmtp.Reader{Parameters: receiver}
	theirs := readParams(r)

	fatal := fmtp.Reader{Parameters: receiver}
	if r.Has("profile-id") && !profileTakes(theirs.ProfileID, p.ProfileID) {
		fatal.Reject("profile-id", fmt.Sprintf("cannot decode the stream, whose profile-id is %d", p.ProfileID))
	}
	if lacking := p.tools() &^ theirs.tools(); theirs.HasToolset && lacking != 0 {
		fatal.Reject("toolset-id", fmt.Sprintf("lacks tools that the stream may use (toolset_idc_h bits %#x)", lacking))
	}
	_, highest := level.Highest(r)
	levelLimits(highest).Check(r, p.LevelID, pictures)
	return r.Problems(), fatal.Err()
}

// MaxPictureRate gives how many pictures of a size a receiver decodes in a second,
// by its level. It is 0 if that sets no limit.
func MaxPictureRate(size nal.PictureFormat, receiver payload.Parameters) float64 {
	r := &fmtp.Reader{Parameters: receiver}
	readParams(r) // for the other spelling of level-id
	_, highest := level.Highest(r)
	return levelLimits(highest).PictureRate(size)
}

// The values of profile_idc are sums of these, from Baseline, which is 0.
const (
	profileMain  = 1
	profileStill = 2
)

// mainTools has a bit for each tool that the Main profile adds to Baseline.
const mainTools = 0x1fffff

// tools is toolset_idc_h, the tools that may be in use. The other half,
// toolset_idc_l, lists those that are always on, and asks no more of a decoder.
func (p Params) tools() uint32 {
	if p.HasToolset {
		return uint32(p.Toolset >> 32)
	}
	return mainTools * uint32(p.ProfileID&profileMain)
}

// profileTakes reports whether a decoder of one profile decodes streams of another.
func profileTakes(decoder, stream uint8) bool {
	if max(decoder, stream) > profileMain|profileStill {
		return decoder == stream
	}
	return stream&profileMain <= decoder&profileMain && stream&profileStill >= decoder&profileStill
}

// levelLimits reads a level-id, which is 30 times the level's number.
func levelLimits(id uint8) level.Limits {
	if id%3 != 0 {
		return level.Limits{}
	}
	return level.Of(id/30, id%30/3)
}
