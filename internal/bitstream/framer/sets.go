package framer

import (
	"bytes"
	"cmp"
	"slices"

	"gortp/internal/bitstream/nalu"
)

// sets is the latest parameter set of each kind and id, in the order that a
// decoder needs them. A value never changes, so frames can share it.
type sets []storedSet

type storedSet struct {
	kind nalu.Kind
	id   uint8
	unit []byte
}

// with adds a unit. It allocates only for one that differs from what is stored.
func (s sets) with(codec *Codec, kind nalu.Kind, unit []byte) sets {
	set := storedSet{kind: kind}
	if kind.IsParameterSet() {
		var err error
		if set.id, err = codec.SetID(unit); err != nil {
			return s
		}
	}
	i, found := slices.BinarySearchFunc(s, set, func(a, b storedSet) int {
		return cmp.Or(cmp.Compare(a.kind, b.kind), cmp.Compare(a.id, b.id))
	})
	if len(unit) >= maxSetSize || found && bytes.Equal(s[i].unit, unit) {
		return s
	}
	set.unit = bytes.Clone(unit)
	if !found {
		return slices.Concat(s[:i], sets{set}, s[i:])
	}
	s = slices.Clone(s)
	if s[i] = set; kind != nalu.SequenceSet {
		return s
	}
	// A decoder would refuse a PPS that was written for the old SPS.
	return slices.DeleteFunc(s, func(p storedSet) bool { return p.kind == nalu.PictureSet && codec.spsOf(p.unit) == set.id })
}

// Verbatim reports whether the frame's range of the input is its output.
// Otherwise that must go through Rewrite.
func (f *Frame) Verbatim() bool { return !f.swapped && !f.needSets }

// Rewrite gives the output for a frame's range of the input: with big-endian
// lengths, and with the parameter sets that were in data that was skipped.
func (f *Framer) Rewrite(frame *Frame, data []byte) []byte {
	if frame.swapped {
		data = bytes.Clone(data)
		swapLengths(data)
	}
	if !frame.needSets {
		return data
	}
	framing := f.codec.Framing
	units, _ := framing.Split(nil, data)
	complete := true
	for _, set := range frame.sets {
		n := len(units)
		units = slices.DeleteFunc(units, func(unit []byte) bool { return bytes.Equal(unit, set.unit) })
		complete = complete && len(units) < n
	}
	if complete {
		return data
	}
	var out []byte
	if len(units) > 0 && len(units[0]) >= nalu.HeaderSize && f.codec.Kind(nalu.HeaderOf(units[0])) == nalu.Delimiter {
		out, units = framing.Append(out, units[0]), units[1:]
	}
	for _, set := range frame.sets {
		out = framing.Append(out, set.unit)
	}
	return framing.Append(out, units...)
}
