package v3csession

import (
	"cmp"
	"slices"
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/volume"
)

// assembler makes access units of what a Depacketizer gives, and finds the key frames among them.
type assembler struct {
	maxBytes int
	deliver  func(*AccessUnit)

	codec  volume.Codec
	framer *volume.Framer

	// lead has units that came without a slice, and go with the next access unit.
	lead [][]byte

	// These describe the access unit that is being gathered.
	data      []byte
	pts       time.Duration
	afterLoss bool
	// incomplete says that it lacks a unit, or has a damaged one.
	incomplete bool
}

func (a *assembler) begin(codec volume.Codec, setup [][]byte) {
	a.codec, a.framer, a.lead = codec, volume.NewFramer(codec), nil
	for _, unit := range setup {
		a.framer.Analyzer.Observe(unit)
	}
}

// Framing gives the form in which a codec's units are stored in a component's frames.
func Framing(codec volume.Codec) nalu.Framing {
	if codec == volume.AtlasCodec {
		return nalu.Length4
	}
	return nalu.AnnexB
}

func (a *assembler) add(part Frame) {
	// A loss before the marker has taken a unit of the access unit in hand, or may have.
	a.incomplete = a.incomplete || part.AfterLoss && len(a.data) > 0
	if part.PTS != a.pts {
		a.finish()
	}
	a.pts = part.PTS
	a.afterLoss = a.afterLoss || part.AfterLoss
	a.incomplete = a.incomplete || part.Damaged || part.Corrupted
	if len(a.data)+len(part.Data) > a.maxBytes {
		a.data, a.afterLoss, a.incomplete = nil, true, true
		return
	}
	a.data = append(a.data, part.Data...)
	if a.codec != volume.H264 && a.codec != volume.H265 { // The others come whole.
		a.finish()
	}
}

// finish ends the access unit.
func (a *assembler) finish() {
	if len(a.data) == 0 {
		return
	}
	units, rest, _ := Framing(a.codec).SplitN(nil, a.data, volume.MaxFrames(a.maxBytes))
	units = slices.DeleteFunc(units, func(unit []byte) bool { return !a.codec.IsUnit(unit) })
	var frame *volume.Frame
	a.framer.Close()
	for _, unit := range units {
		frame = cmp.Or(frame, a.framer.Add(unit))
	}
	a.framer.Discard()
	whole := !a.incomplete && len(rest) == 0
	a.afterLoss = a.afterLoss || !whole
	size := len(a.data)
	a.data, a.incomplete = nil, false
	if frame == nil {
		if size <= volume.MaxSetupSize && len(a.lead) < volume.MaxSetupUnits {
			a.lead = append(a.lead, units...)
		}
		return
	}
	au := &AccessUnit{Codec: a.codec, Units: append(a.lead, units...), PTS: a.pts, Key: frame.Key && whole, Discontinuous: a.afterLoss}
	a.lead, a.afterLoss = nil, false
	a.deliver(au)
}
