package rtpvvcpay

import (
	"cmp"
	"slices"

	"gortp/elements/internal/nalpay"
	"gortp/internal/bitstream/nalu"
	bitstream "gortp/internal/bitstream/vvc"
	"gortp/payload"
	"gortp/payload/nal"
	"gortp/payload/vvc"
)

// fit finds the most of a selection that is within the receiver's level. Where
// nothing is, the selection stays, and describe warns of it.
func fit(s *nalpay.Session, asked nal.Selection, sets [][]byte) nalpay.Fit {
	whole, _ := vvc.Describe(nal.Stream{ParameterSets: sets, Selection: nal.Selection{MaxTemporalLayer: nal.All, OutputLayerSet: nal.All}})
	stream := layering{sets: sets}
	if len(whole.VPS) > 0 {
		stream.vps, _ = bitstream.ParseVPS(whole.VPS[len(whole.VPS)-1])
	}
	result := nalpay.Fit{Selection: asked, Sublayers: whole.SublayerID + 1, Layered: stream.vps != nil && stream.vps.Layers.Count() > 1}
	if level := levelOf(s.Receiver); len(level) > 0 {
		result.Selection = stream.withinLevel(asked, whole.SublayerID, level)
	}
	result.MaxRate = vvc.MaxPictureRate(pictureSize(stream.setsOf(result.OutputLayerSet)), s.Receiver)
	return result
}

func levelOf(receiver payload.Parameters) payload.Parameters {
	level := payload.Parameters{}
	for _, name := range []string{"level-id", "level_id", "max-recv-level-id"} {
		if value, ok := receiver[name]; ok {
			level[name] = value
		}
	}
	return level
}

// layering is a stream's parameter sets, with its VPS if it has one.
type layering struct {
	sets [][]byte
	vps  *bitstream.VPS
}

// withinLevel gives up layers before sublayers, since fewer pictures are the worse loss.
func (l *layering) withinLevel(asked nal.Selection, highest int, level payload.Parameters) nal.Selection {
	outputLayerSets := l.candidates(asked.OutputLayerSet)
	candidate := asked
	for temporal := nalpay.Lower(asked.MaxTemporalLayer, highest); temporal >= 0; temporal-- {
		for _, candidate.OutputLayerSet = range outputLayerSets {
			sets := l.setsOf(candidate.OutputLayerSet)
			params, unknown := vvc.Describe(nal.Stream{ParameterSets: sets, Selection: candidate})
			if warnings, _ := params.Check(pictureSize(sets), level); unknown == nil && len(warnings) == 0 {
				return candidate
			}
		}
		candidate.MaxTemporalLayer = temporal - 1
	}
	return asked
}

// candidates lists the output layer sets to choose from, those with the highest layers first.
func (l *layering) candidates(asked int) []int {
	if asked != nal.All || l.vps == nil || l.vps.Layers.Count() == 1 {
		return []int{asked}
	}
	indices := make([]int, len(l.vps.OLSs))
	for i := range indices {
		indices[i] = i
	}
	slices.SortStableFunc(indices, func(a, b int) int { return cmp.Compare(l.vps.OLSs[b].Layers, l.vps.OLSs[a].Layers) })
	return slices.Insert(indices, 0, nal.All)
}

// setsOf gives the parameter sets that go with an output layer set.
func (l *layering) setsOf(outputLayerSet int) [][]byte {
	if l.vps == nil || outputLayerSet < 0 || outputLayerSet >= len(l.vps.OLSs) {
		return l.sets
	}
	return slices.DeleteFunc(slices.Clone(l.sets), func(set []byte) bool {
		h := nalu.HeaderOf(set)
		return bitstream.Codec.Kind(h) >= nalu.SequenceSet && !l.vps.OLSs[outputLayerSet].Layers.Has(bitstream.Codec.Layer.Get(h))
	})
}

func pictureSize(sets [][]byte) (size nal.PictureFormat) {
	if f := bitstream.Describe(sets); f != nil {
		size.Width = f.Width
		size.Height = f.Height
	}
	return size
}
