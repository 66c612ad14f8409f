package naldepay

import (
	"fmt"
	"slices"

	"github.com/pion/rtp"

	"gortp/elements/internal/common"
	"gortp/internal/bitstream/nalu"
	"gortp/payload"
	"gortp/payload/nal"
)

// Codec implements common.Examiner.
func (e *element) Codec() string { return e.format.Codec.Name }

// Examine implements common.Examiner.
func (e *element) Examine(p *rtp.Packet) common.Sign {
	if len(p.Payload) < nalu.HeaderSize || e.format.IsForeign(nalu.HeaderOf(p.Payload)) {
		return common.ForeignSign
	}
	switch info, _ := e.session.Inspector.Inspect(p); {
	case info.Key:
		return common.KeyFrameSign
	case info.StartsFrame:
		return common.PictureSign
	}
	return common.NoSign
}

// Cause implements common.Examiner.
func (e *element) Cause(stall *common.Stall) (cause string, wrong bool) {
	interleaving := e.session.Depacketizer.MaxDONDiff
	sawKey := stall.Saw(common.KeyFrameSign)
	hasSets := e.hasSet(nalu.SequenceSet) && e.hasSet(nalu.PictureSet)
	switch {
	case stall.Dropped(payload.Malformed):
		return unreadable(interleaving), true
	case interleaving > 0 && !stall.Judged():
		return "", false // all is still waiting for its turn in decoding order
	case e.format.PictureFormat == nil && !sawKey && !stall.Saw(common.PictureSign):
		return "", false // a common atlas may have only parameter sets and SEI
	case sawKey && !hasSets:
		return fmt.Sprintf("key frames come, but no parameter sets that can be read. Give the caps %s, or set config-interval=-1 on the payloader. %s",
			e.format.SetParameters, interleavingCure(interleaving)), true
	case sawKey:
		return unreadable(interleaving), true
	case !hasSets:
		return "no key frame has come yet, and no parameter sets. " + common.KeyFrameCure + ". Check too that its codec is " + e.Codec(), true
	}
	return "", true
}

// analyze reads a frame's headers. It gives the format of the last picture that
// the parameter sets explain, or nil.
func (e *element) analyze(sets [][]byte, frame *nal.Frame) (format *nalu.Format) {
	analyzer := e.format.Codec.NewTracker()
	for _, unit := range sets {
		analyzer.Observe(unit)
	}
	for _, unit := range frame.Units {
		if analyzer.Observe(unit[nalu.Length4:]) != nalu.Unknown {
			format = analyzer.Picture().Format
		}
	}
	return format
}

func (e *element) hasSet(kind nalu.Kind) bool {
	return slices.ContainsFunc(e.session.Depacketizer.ParameterSets(), func(unit []byte) bool {
		return e.format.Codec.Kind(nalu.HeaderOf(unit)) == kind
	})
}

func unreadable(interleaving int) string {
	return "their NAL units make no sense. " + interleavingCure(interleaving)
}

// interleavingCure is for the one thing that packets do not show: whether they
// have decoding order numbers (RFC 9328 section 4.3).
func interleavingCure(interleaving int) string {
	if interleaving > 0 {
		return fmt.Sprintf("If the sender does not interleave, take sprop-max-don-diff=%d out of the caps", interleaving)
	}
	return "If the sender interleaves, the caps need its sprop-max-don-diff"
}
