package depack

import (
	"math"
	"slices"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/paramsets"
	"gortp/payload"
)

// recovery is the stage that knows which pictures can be decoded, and asks for a
// key frame while they cannot. It drops the others up to a source's first entry
// point, and flags them after that, so that a decoder can conceal the loss.
type recovery struct {
	// WaitForKeyframe drops them after a loss too. KeepBeforeKeyframe flags them from the start.
	WaitForKeyframe, KeepBeforeKeyframe bool
	// KnowsSets says that the decoder has no parameter sets but those that pass here.
	// Otherwise any whole key frame may be an entry point.
	KnowsSets bool

	codec  *nalu.Codec
	feed   *paramsets.Feed
	report *Report
	next   accessUnitSink

	// gaps is the count of the last access unit, and dropped counts those that
	// were not passed on. Neither is reset.
	gaps, dropped uint64

	// entered says that the source has had an entry point. It outlasts a jump in its sequence numbers.
	entered bool

	// A reset clears the rest.
	state decoding
	// layers has a bit for each layer that has had a key picture since decoding resumed.
	layers uint64
	// keysWithSets counts the last intact key access units in a row that had their own sequence set.
	keysWithSets int
}

// decoding is the state of a decoder that is given what this stage would pass on.
type decoding uint8

const (
	stopped decoding = iota // it needs a key access unit
	resumed                 // it began at the last one, whose RASL pictures refer to what came before
	running
)

func (r *recovery) reset() {
	r.state = stopped
	r.keysWithSets = 0
}

func (r *recovery) push(au *accessUnit) {
	r.follow(au)
	if r.state == stopped && au.kinds.HasSlice() {
		r.report.OnKeyframeNeeded()
	}
	switch {
	case r.WaitForKeyframe, !r.entered && !r.KeepBeforeKeyframe && isOfAPicture(au):
		r.dropUndecodable(au)
	case r.state == resumed && au.gaps == 0: // a whole stream may begin with RASL pictures, which decoders skip
	case !r.isDecodable(au) && au.kinds.HasSlice():
		au.harm |= undecodable
	}
	au.gaps += r.dropped
	if len(au.units) > 0 {
		r.next.push(au)
	}
}

// isOfAPicture is false for parameter sets or SEI by themselves, which is all that some common atlases have.
func isOfAPicture(au *accessUnit) bool {
	return au.kinds.HasSlice() || au.harm&holed != 0 || au.units[0].Kind == nalu.Suffix
}

func (r *recovery) follow(au *accessUnit) {
	intact := au.harm&(holed|damaged) == 0
	if au.gaps != r.gaps || !intact {
		r.gaps = au.gaps
		r.state = stopped
	}
	if !r.entered && r.feed.HasOutOfBandFrame(au.units) { // it is the key frame, and goes out first
		r.entered = true
		r.state = running
		r.layers = math.MaxUint64
	}
	if r.state == resumed && !au.kinds.IsKey() && au.kinds.Has(nalu.IntraSlice) && !au.kinds.Has(nalu.SkippedSlice) {
		r.state = running // A subpicture has a CRA of its own, and the RASL slices from here on are that one's.
	}
	switch {
	case !intact:
	case au.kinds.IsKey():
		r.followKey(au)
	case r.WaitForKeyframe && r.isDecodable(au) && !r.hasSets(r.feed.Inspect(au.units)):
		// Even a later picture may refer to a set from before the key frame. That is
		// rare, so only a receiver that waits pays for reading every header.
		r.state = stopped
	}
}

func (r *recovery) followKey(au *accessUnit) {
	r.entered = r.entered || !r.KnowsSets
	switch {
	case (r.state == stopped || r.WaitForKeyframe) && !r.isEntryPoint(au):
		r.state = stopped
	case r.state == stopped:
		r.state = resumed
		r.entered = true
		r.layers = 0
	default:
		r.state = running
	}
	switch {
	case au.kinds.Has(nalu.SequenceSet):
		r.keysWithSets++
	case au.harm&headless == 0:
		r.keysWithSets = 0
	}
}

func (r *recovery) isEntryPoint(au *accessUnit) bool {
	needs := r.feed.Inspect(au.units)
	return r.hasSets(needs) && (au.harm&headless == 0 || r.hasItsStart(au, needs))
}

func (r *recovery) hasSets(needs nalu.Needs) bool {
	return needs.Lacks&nalu.LacksSet == 0 && r.feed.HasCurrent(needs.AdaptationSets)
}

// hasItsStart judges a key access unit that follows a gap. No packet says that it
// is the first of one, so this goes by the syntax of the units that have come.
func (r *recovery) hasItsStart(au *accessUnit, needs nalu.Needs) bool {
	switch first := au.units[0].Kind; {
	case first <= nalu.VideoSet:
		return true // nothing that matters can come before these
	case needs.Lacks&nalu.LacksLowerLayer != 0:
		return false
	case first == nalu.SequenceSet:
		return true
	case needs.Lacks&nalu.LacksStart != 0:
		return false
	case !r.entered && !r.WaitForKeyframe:
		return true // a mere doubt must not cost a whole stream its first pictures
	case needs.Lacks&nalu.Unreadable != 0:
		return false
	default:
		// The stored sequence set is of no use if the gap held a new one. That is likely
		// before a picture set, and from a sender that repeats its sets at each key frame.
		return first != nalu.PictureSet && r.keysWithSets < 2
	}
}

func (r *recovery) isDecodable(au *accessUnit) bool {
	return r.state == running || r.state == resumed && !au.kinds.Has(nalu.SkippedSlice)
}

func (r *recovery) dropUndecodable(au *accessUnit) {
	count := len(au.units)
	if r.isDecodable(au) {
		r.dropLayersNotBegun(au)
	} else {
		au.units = au.units[:0]
		r.dropped++
	}
	r.report.Dropped[payload.Undecodable] += uint64(count - len(au.units))
}

// dropLayersNotBegun drops the pictures of layers whose own key picture is yet to come.
func (r *recovery) dropLayersNotBegun(au *accessUnit) {
	var waiting uint64
	for i := range au.units {
		layer := uint64(1) << r.codec.Layer.Get(au.units[i].Header)
		switch kind := au.units[i].Kind; {
		case kind.IsKey():
			r.layers |= layer
		case kind.IsSlice():
			waiting |= layer &^ r.layers
		}
	}
	if waiting == 0 {
		return
	}
	au.units = slices.DeleteFunc(au.units, func(u nalu.Unit) bool {
		return waiting>>r.codec.Layer.Get(u.Header)&1 != 0 && u.Kind >= nalu.PictureHeader
	})
	au.kinds = nalu.KindsOf(au.units)
	au.frame = nil
}
