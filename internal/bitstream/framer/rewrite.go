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

// Rewrite gives the output for a frame's range of the input: in the form's framing,
// and with the parameter sets that a decoder has not been given. The result is valid
// until the next call.
func (f *Framer) Rewrite(frame *Frame, data []byte, form Form) []byte {
	r := &f.rewriter
	if frame.swapped {
		r.swapped = append(r.swapped[:0], data...)
		swapLengths(r.swapped)
		data = r.swapped
	}
	r.split, _ = frame.framing.Split(r.split[:0], data)
	r.units = r.units[:0]
	for _, unit := range r.split {
		if len(unit) >= nalu.HeaderSize {
			r.units = append(r.units, f.codec.Unit(unit))
		}
	}
	added := r.add(frame.needs)
	if !added && frame.framing == form.Framing && !form.OmitSets {
		return data
	}
	r.output = r.output[:0]
	for _, u := range r.units {
		if !form.OmitSets || !u.Kind.IsParameterSet() {
			r.output = form.Framing.Append(r.output, u.Data)
		}
	}
	return r.output
}

// rewriter is the memory that each Rewrite uses again.
type rewriter struct {
	swapped, output []byte
	split           [][]byte
	units           []nalu.Unit
}

// add inserts the sets that do not come before the first slice, and reports whether there were any.
func (r *rewriter) add(sets []nalu.Unit) (added bool) {
	for _, set := range sets {
		i := slices.IndexFunc(r.units, func(u nalu.Unit) bool { return u.Kind.IsSlice() || bytes.Equal(u.Data, set.Data) })
		if i < 0 || r.units[i].Kind.IsSlice() {
			r.units = nalu.Insert(r.units, set)
			added = true
		}
	}
	return added
}
