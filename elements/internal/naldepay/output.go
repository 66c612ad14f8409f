package naldepay

import (
	"bytes"
	"maps"
	"reflect"
	"slices"

	"gortp/elements/internal/common"
	"gortp/elements/internal/editlist"
	"gortp/elements/internal/videocaps"
	"gortp/internal/bitstream/nalu"
	"gortp/internal/gst"
	"gortp/payload/nal"
)

// output is the form that downstream has chosen. It lasts from start to stop.
type output struct {
	allowed gst.Structure
	byUnit  bool
	toMuxer bool
	// caps are those that were set, and current says that they still hold.
	caps     gst.Structure
	current  bool
	pictures pictures
	// oldRecord says that the parameter sets have changed since those in codec_data.
	oldRecord bool
	start     editlist.Start
	decoder   decoderDelay
}

// chooseOutput leaves the caps to the first frame. The parameter sets of an SDP
// may be stale, and a muxer takes no second description.
func (e *element) chooseOutput() error {
	allowed := e.base.Src.Allowed()
	if len(allowed) == 0 {
		return gst.Negotiation.Errorf("the next element takes none of %s", e.format.OutputCaps)
	}
	o := &e.output
	o.allowed = allowed[0]
	o.current = false
	o.byUnit = o.preferred(e.template, "alignment") == "nal"
	o.toMuxer = common.FeedsMuxer(o.allowed)
	o.decoder.find(e.base.Src)
	// Only a muxer needs the room, and a program may read times without their segment.
	e.session.Depacketizer.MayShift = o.toMuxer
	e.session.StreamFormat = o.preferred(e.template, "stream-format")
	e.configure()
	return nil
}

// preferred picks the first value in the template that downstream allows.
func (o *output) preferred(template gst.Caps, field string) string {
	for _, s := range template {
		values, ok := s.Fields[field].(gst.List)
		if !ok {
			values = gst.List{s.Fields[field]}
		}
		for _, value := range values {
			if o.allowed.Allows(field, value) {
				return string(value.(gst.String))
			}
		}
	}
	return ""
}

func (e *element) describe() (caps gst.Structure, err error) {
	fields := gst.Fields{"stream-format": gst.String(e.session.StreamFormat), "alignment": gst.String("au")}
	if e.output.byUnit {
		fields["alignment"] = gst.String("nal")
	}
	sets := e.session.Depacketizer.ParameterSets()
	if e.format.PictureFormat != nil {
		sets = e.withActiveLast(sets)
		if format := e.format.PictureFormat(sets); format != nil {
			if active := e.output.pictures.active; active != nil {
				format.Display = active.Display
			}
			videocaps.SetFormat(fields, format)
		}
		if rate := e.output.pictures.rate; rate.Num > 0 {
			fields["framerate"] = videocaps.Fraction(rate)
		}
	}
	if e.format.Describe != nil {
		err = e.format.Describe(&e.session, fields, sets)
	}
	// A parameter set from the network must not be able to stop the pipeline.
	maps.DeleteFunc(fields, func(name string, value gst.Value) bool {
		return name != "stream-format" && !e.output.allowed.Allows(name, value)
	})
	return gst.Structure{Name: e.output.allowed.Name, Fields: fields}, err
}

// updateCaps reports whether there are caps for a frame.
func (e *element) updateCaps(frame *nal.Frame) bool {
	o := &e.output
	if o.toMuxer && o.caps.Name == "" && !frame.Key {
		return false
	}
	o.current = false
	caps, err := e.describe()
	if err != nil {
		if frame.Key {
			e.base.Warn("Dropped an access unit, since %s output needs parameter sets: %v", e.session.StreamFormat, err)
			e.Explained()
		}
		return false
	}
	record := caps.Fields["codec_data"]
	inMP4Form := record != nil && e.format.PictureFormat != nil
	if inMP4Form && !e.session.Depacketizer.OmitParameterSets {
		caps = videocaps.Renew(o.caps, caps, o.toMuxer)
	}
	o.oldRecord = !reflect.DeepEqual(record, caps.Fields["codec_data"])
	if !reflect.DeepEqual(caps, o.caps) {
		e.release()
		if inMP4Form && o.caps.Name == "" {
			o.start.Await(e.base.Src, caps)
		}
		if err := e.base.SetOutputCaps(caps); err != nil {
			e.base.Fail(err)
			return true // the push stops the stream
		}
	}
	o.caps = caps
	o.current = true
	return true
}

func (e *element) push(frame *nal.Frame) {
	o := &e.output
	stale := !o.current || frame.NewParameterSets
	o.pictures.newSets = o.pictures.newSets || frame.NewParameterSets
	if e.format.PictureFormat != nil && (frame.Key || o.caps.Name == "") && e.followPictures(frame) {
		stale = true
	}
	if stale && !e.updateCaps(frame) {
		e.Withheld()
		return
	}
	e.Delivered(frame.Key)
	if frame.Key && !e.Readable {
		e.Readable = e.analyze(e.session.Depacketizer.ParameterSets(), frame) != nil
	}

	if frame.Shift > 0 {
		e.shift.Start(e.base.Src, frame.Shift)
	}
	e.base.NoteFrame(frame.Timestamp, frame.PTS-frame.Shift)
	if latency := frame.Latency + o.decoder.at(frame); latency != e.reordering {
		e.reordering = latency
		e.reportLatency()
	}
	e.sendFrame(frame)
}

func (e *element) sendFrame(frame *nal.Frame) {
	var flags gst.Flags
	if !frame.Key {
		flags |= gst.DeltaUnit
	}
	if frame.Discontinuous {
		flags |= gst.Discont
	}
	if frame.Corrupted {
		flags |= gst.Corrupted
	}
	if frame.Key && e.output.oldRecord {
		e.send(e.withAllSets(frame), frame, flags|gst.Marker)
		return
	}
	if !e.output.byUnit {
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
	at := gst.Timing(frame.Timing)
	if frame.Key && e.output.toMuxer {
		rate, _ := e.output.caps.Fields["framerate"].(gst.Fraction)
		at = editlist.Align(at, rate)
	}
	buffer.SetTiming(at)
	if frame.Duration > 0 {
		buffer.SetDuration(frame.Duration)
	}
	buffer.SetFlags(flags)
	timestamp := frame.Timestamp
	if e.output.start.Waiting() {
		_ = e.output.start.Hold(buffer, func(b gst.Buffer) error {
			e.base.PushFrame(b, timestamp) // which reports a failure itself
			return nil
		})
		return
	}
	e.base.PushFrame(buffer, timestamp)
}

// release sends the frames that are held for mp4mux.
func (e *element) release() { _ = e.output.start.Release() }

// withAllSets adds the parameter sets that a key frame lacks, so that a decoder can start there
// without codec_data, as in a file that splitmuxsink begins there.
func (e *element) withAllSets(frame *nal.Frame) gst.Buffer {
	var units []nalu.Unit
	for _, unit := range frame.Units {
		units = append(units, e.format.Codec.Unit(unit[nalu.Length4:]))
	}
	for _, set := range e.session.Depacketizer.ParameterSets() {
		if !slices.ContainsFunc(units, func(u nalu.Unit) bool { return bytes.Equal(u.Data, set) }) {
			units = nalu.Insert(units, e.format.Codec.Unit(set))
		}
	}
	if len(units) == len(frame.Units) {
		return e.base.Frames.Finish(frame.Data)
	}
	var data []byte
	for _, u := range units {
		data = nalu.Length4.Append(data, u.Data)
	}
	return e.base.Frames.Copy(data)
}
