package framer

import (
	"bytes"
	"slices"

	"gortp/internal/bitstream/nalu"
)

// Form is how frames go out.
type Form struct {
	Framing nalu.Framing
	// OmitSets leaves out the parameter sets that a container's header will hold.
	OmitSets bool
}

// Verbatim reports whether the frame's range of the input is its output.
// Otherwise that must go through Rewrite.
func (f *Frame) Verbatim(form Form) bool {
	losesSets := form.OmitSets && f.HasSets
	return f.framing == form.Framing && !f.swapped && len(f.needs) == 0 && !losesSets
}

// BringSets has the frame go out with those of its Sets that it lacks.
func (f *Frame) BringSets() {
	f.needs = slices.Concat(f.Sets, f.needs)
	f.HasSets = true
}

// Rewrite gives the output for a frame's range of the input: in the form's framing, and
// with the parameter sets that a decoder has not been given. It calls allocate for the
// memory of the result, unless that is data itself.
func (f *Framer) Rewrite(frame *Frame, data []byte, form Form, allocate func(size int) []byte) []byte {
	missing := f.missingSets(frame, data)
	if len(missing) == 0 && frame.framing == form.Framing && !frame.swapped && !form.OmitSets {
		return data
	}
	// Going through the units twice spares a list of them, which can be larger than the frame.
	eachOutput := func(visit func(unit []byte)) {
		keep := func(u *nalu.Unit) {
			if !form.OmitSets || !u.Kind.IsParameterSet() {
				visit(u.Data)
			}
		}
		next := 0
		f.eachUnit(frame, data, func(u nalu.Unit) {
			for ; next < len(missing) && missing[next].Kind < u.Kind; next++ {
				keep(&missing[next])
			}
			keep(&u)
		})
		for ; next < len(missing); next++ {
			keep(&missing[next])
		}
	}
	size := 0
	eachOutput(func(unit []byte) { size += form.Framing.Size(unit) })
	output := allocate(size)[:0]
	eachOutput(func(unit []byte) { output = form.Framing.Append(output, unit) })
	return output
}

// missingSets gives the sets that a frame needs and does not have before its first slice, in the order of their kinds.
func (f *Framer) missingSets(frame *Frame, data []byte) []nalu.Unit {
	if len(frame.needs) == 0 {
		return nil
	}
	var missing []nalu.Unit
	for _, set := range frame.needs {
		if !slices.ContainsFunc(missing, sameAs(set)) {
			missing = nalu.Insert(missing, set)
		}
	}
	afterSlice := false
	f.eachUnit(frame, data, func(u nalu.Unit) {
		afterSlice = afterSlice || u.Kind.IsSlice()
		if !afterSlice {
			missing = slices.DeleteFunc(missing, sameAs(u))
		}
	})
	return missing
}

func sameAs(u nalu.Unit) func(nalu.Unit) bool {
	return func(other nalu.Unit) bool { return bytes.Equal(other.Data, u.Data) }
}

func (f *Framer) eachUnit(frame *Frame, data []byte, visit func(nalu.Unit)) {
	classify := func(unit []byte) {
		if len(unit) >= nalu.HeaderSize {
			visit(f.codec.Unit(unit))
		}
	}
	if frame.swapped {
		eachLittleEndian(data, classify)
	} else {
		_ = frame.framing.Each(data, classify) // the scanner has reported any damage
	}
}
