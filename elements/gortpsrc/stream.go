package gortpsrc

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"gortp/elements/internal/classes"
	"gortp/elements/internal/common"
	"gortp/elements/internal/receiving"
	"gortp/internal/gst"
	"gortp/payload/formats"
	"gortp/session"
)

// stream is a pad src_%u. It gives the frames of one of gortp's formats, and the packets of any other.
type stream struct {
	*receiving.Output
	element *gst.Element
	// caps are those of the packets, and format is gortp's for them, if any.
	caps        gst.Structure
	format      *formats.Format
	depayloader *gst.Depayloader // nil without a format

	// next is the sequence number that follows without a loss, once packets are running.
	next    uint16
	running bool
}

// addStream numbers a pad by its place in the SDP, or else by its arrival. The stream is nil for a pad that only ends.
func (r *reception) addStream(in *session.Incoming, preview gst.Structure) (*stream, error) {
	number := slices.Index(r.described, in)
	if number < 0 {
		number = len(r.streams)
	}
	var streams []*session.Incoming
	if in != nil {
		streams = append(streams, in)
	}
	out, err := r.run.NewOutput(fmt.Sprintf(strings.Replace(streamTemplate, "%u", "%d", 1), number), 0, streams...)
	if err != nil {
		return nil, err
	}
	r.streams[in] = &stream{Output: out, element: r.run.Element}
	out.Expose(streamTemplate, preview)
	return r.streams[in], nil
}

// previewOf gives as much of a pad's caps as is known before it is linked.
func previewOf(in *session.Incoming, f *session.Format) gst.Structure {
	if f.Ours != nil {
		return gst.Structure{Name: f.Ours.MediaType}
	}
	return capsOf(in, f)
}

// capsOf describes packets as GStreamer's SDP library does.
func capsOf(in *session.Incoming, f *session.Format) gst.Structure {
	fields := gst.Fields{}
	for name, value := range f.Parameters {
		fields[strings.ToValidUTF8(name, "?")] = gst.String(strings.ToValidUTF8(value, "?"))
	}
	fields["media"], fields["payload"] = gst.String(f.Media), gst.Int(f.PayloadType)
	fields["clock-rate"], fields["encoding-name"] = gst.Int(f.ClockRate), gst.String(f.Encoding)
	if f.EncodingParams != "" {
		fields["encoding-params"] = gst.String(f.EncodingParams)
	}
	for _, name := range []string{"framerate", "framesize"} {
		if value := attribute(in, name); value != "" {
			fields["a-"+name] = gst.String(value)
		}
	}
	return gst.Structure{Name: rtpType, Fields: fields}
}

// attribute gives the last word of an attribute of a stream's media line, since that of a=framesize follows a payload type.
func attribute(in *session.Incoming, name string) string {
	if in.Media != nil {
		for _, a := range in.Media.Attributes {
			if a.Key == name {
				return strings.ToValidUTF8(a.Value[strings.LastIndex(a.Value, " ")+1:], "?")
			}
		}
	}
	return ""
}

// begin follows a new source. The depayloader stays unless the format changes, since it knows what downstream has been told.
func (s *stream) begin(in *session.Incoming, f *session.Format) (err error) {
	s.drain()
	s.running = false
	caps, before := capsOf(in, f), s.caps
	if f.Ours != nil {
		caps.Fields["gortp-exact-times"] = gst.Bool(true) // The session has lined them up with those of the other streams.
	}
	s.caps = caps
	if before.Name != "" && f.Ours == s.format {
		if !reflect.DeepEqual(caps, before) {
			s.SetCaps(caps)
		}
		return nil
	}
	s.format, s.depayloader = f.Ours, nil
	if f.Ours == nil {
		return s.Start(caps, false)
	}
	s.depayloader, err = s.StartDepayloader(classes.Depayloader(f.Ours), gst.Fields{
		common.RequestKeyframe.Name: gst.Bool(true), common.WaitForKeyframe.Name: waitForKeyframe.Get(s.element),
	}, caps)
	return err
}

func (s *stream) take(p *session.Packet) {
	at := gst.Timing{PTS: p.PTS, DTS: gst.NoTime}
	if s.depayloader != nil {
		s.depayloader.Feed(&p.Packet, at)
		return
	}
	buffer := gst.NewBuffer(p.Data)
	buffer.SetTiming(at)
	if !s.running || p.SequenceNumber != s.next {
		buffer.SetFlags(gst.Discont)
	}
	s.running, s.next = true, p.SequenceNumber+1
	s.Push(buffer)
}

func (s *stream) drain() {
	if s.depayloader != nil {
		s.depayloader.Drain()
	}
}
