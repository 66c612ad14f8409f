package naldepay

import (
	"maps"
	"reflect"
	"slices"

	"gortp/elements/internal/nalparse"
	"gortp/internal/bitstream/nalu"
	"gortp/internal/gst"
	"gortp/payload/nal"
)

// output is the form that downstream has chosen.
type output struct {
	allowed gst.Structure
	byUnit  bool
	// caps are those that were set, and current says that they still hold.
	caps    gst.Structure
	current bool
}

func (e *element) chooseOutput() error {
	allowed := e.base.Src.Allowed()
	if len(allowed) == 0 {
		return gst.Negotiation.Errorf("the next element takes none of %s", e.format.OutputCaps)
	}
	o := &e.output
	o.allowed, o.current = allowed[0], false
	e.session.StreamFormat, o.byUnit = e.preferred("stream-format"), e.preferred("alignment") == "nal"
	e.configure()

	// Caps that can be known now let an application link the rest of its pipeline.
	if o.caps.Name != "" {
		return nil
	}
	sets := slices.DeleteFunc(slices.Clone(e.session.OutOfBand), func(u []byte) bool { return len(u) <= nalu.HeaderSize })
	if caps, err := e.describe(sets); err == nil {
		return e.setCaps(caps)
	}
	return nil
}

// preferred picks the first value in the template that downstream allows.
func (e *element) preferred(field string) string {
	template, _ := gst.ParseCaps(e.format.OutputCaps)
	for _, s := range template {
		values, ok := s.Fields[field].(gst.List)
		if !ok {
			values = gst.List{s.Fields[field]}
		}
		for _, value := range values {
			if e.output.allowed.Allows(field, value) {
				return string(value.(gst.String))
			}
		}
	}
	return ""
}

func (e *element) describe(parameterSets [][]byte) (gst.Structure, error) {
	fields := gst.Fields{"stream-format": gst.String(e.session.StreamFormat), "alignment": gst.String("au")}
	if e.output.byUnit {
		fields["alignment"] = gst.String("nal")
	}
	err := e.format.Describe(&e.session, fields, parameterSets)
	// A parameter set from the network must not be able to stop the pipeline.
	maps.DeleteFunc(fields, func(name string, value gst.Value) bool {
		return name != "stream-format" && !e.output.allowed.Allows(name, value)
	})
	return gst.Structure{Name: e.output.allowed.Name, Fields: fields}, err
}

func (e *element) setCaps(caps gst.Structure) error {
	if reflect.DeepEqual(caps, e.output.caps) {
		return nil
	}
	err := e.base.SetOutputCaps(caps)
	if err == nil {
		e.output.caps = caps
	}
	return err
}

func (e *element) push(frame *nal.Frame) {
	o := &e.output
	if frame.NewParameterSets || !o.current {
		caps, err := e.describe(e.session.Depacketizer.ParameterSets())
		if o.current = err == nil; err != nil {
			e.Undescribed()
			e.base.Warn("Dropped an access unit, since %s output needs parameter sets: %v", e.session.StreamFormat, err)
			e.needKeyframe()
			return
		}
		if err := e.setCaps(caps); err != nil {
			o.current = false
			e.base.Fail(err)
		}
	}

	var flags gst.Flags
	if !frame.Key {
		flags |= gst.DeltaUnit
	}
	if frame.Discontinuous {
		flags |= gst.Discont
	}
	if frame.Damaged {
		flags |= gst.Corrupted
	}
	if !o.byUnit {
		e.send(e.base.Frames.Finish(frame.Data), frame, flags|gst.Marker)
		return
	}
	for i, unit := range frame.Units {
		if i == len(frame.Units)-1 {
			flags |= gst.Marker
		}
		e.send(e.base.Frames.Copy(unit), frame, flags)
		flags &^= gst.Discont
	}
}

func (e *element) send(buffer gst.Buffer, frame *nal.Frame, flags gst.Flags) {
	buffer.SetTiming(gst.Timing(frame.Timing))
	buffer.SetFlags(flags)
	e.base.Push(buffer)
}

// SetFormat describes the pictures, if anything is known of them. It leaves out
// their rate, since sublayers may have been removed on the way.
func SetFormat(fields gst.Fields, format *nalu.Format) {
	if format != nil {
		nalparse.SetFormat(fields, format)
		delete(fields, "framerate")
	}
}
