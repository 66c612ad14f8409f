package rtpsvcfilter

import (
	"maps"
	"reflect"
	"strconv"
	"strings"

	"gortp/elements/internal/common"
	"gortp/elements/internal/v3ccaps"
	"gortp/elements/internal/vp9layers"
	"gortp/internal/gst"
	"gortp/internal/rtpstream"
	"gortp/payload"
	"gortp/payload/formats"
)

var errNoEncoding = gst.Negotiation.Errorf("the input has no caps with an encoding-name; give them to the source")

func templateCaps() string {
	var caps []string
	for _, f := range formats.All {
		caps = append(caps, common.RTPCaps(f.Media, f.Encoding))
	}
	caps = append(caps, common.RTPCaps(formats.VP9.Media, vp9layers.DraftEncodingName))
	return strings.Join(caps, "; ")
}

// caps is what the last input caps say, and what has been sent for them.
type caps struct {
	input, output gst.Structure
	format        *formats.Format
	parameters    payload.Parameters
	// The payload types are rtpstream.AnyType where the caps have none. rtprtxsend announces the second.
	payloadType, retransmissionType int
}

func (e *element) setCaps(input gst.Structure) bool {
	var err error
	e.withFilter(func() { err = e.follow(input) })
	if err != nil {
		e.base.Fail(err)
	}
	_ = e.base.Send() // the next buffer meets the same flow
	return err == nil
}

// follow keeps the filter, and with it the sequence numbers, unless the packets' syntax changes.
func (e *element) follow(input gst.Structure) error {
	encoding, _ := input.Text("encoding-name")
	if encoding == vp9layers.DraftEncodingName {
		encoding = formats.VP9.Encoding
	}
	format := formats.Find(encoding)
	if format == nil {
		return errNoEncoding
	}
	parameters := v3ccaps.Flatten(common.Parameters(input))
	if format != e.caps.format || !format.RenewFilter(e.filter, parameters) {
		filter, err := format.NewFilter(parameters)
		if err != nil {
			return gst.Negotiation.Errorf("%w; set max-don-diff=0 on the payloader, or thin with max-temporal-layer on the depayloader", err)
		}
		e.use(filter)
	}
	e.source.tally = rtpstream.TypeTally{}
	e.caps = caps{
		input: input, output: e.caps.output, format: format, parameters: parameters,
		payloadType: payloadTypeOf(input, "payload"), retransmissionType: payloadTypeOf(input, "rtx-payload"),
	}
	e.describe()
	return nil
}

func payloadTypeOf(s gst.Structure, name string) int {
	text, _ := s.Text(name)
	if n, err := strconv.Atoi(text); err == nil {
		return n
	}
	return rtpstream.AnyType
}

// describe sends caps for what the filter now passes, if they are new.
func (e *element) describe() {
	changes := e.caps.format.Thinned(e.caps.parameters, e.filter.Stream())
	output := gst.Structure{Name: e.caps.input.Name, Fields: maps.Clone(e.caps.input.Fields)}
	if changes.FrameRate || e.filter.Limit.Bitrate > 0 {
		delete(output.Fields, "a-framerate") // nothing tells the rate of a layer
	}
	for name, value := range changes.Parameters {
		output.Fields[name] = gst.String(value)
		if value == "" {
			delete(output.Fields, name)
		}
	}
	if !reflect.DeepEqual(output, e.caps.output) {
		e.caps.output = output
		e.base.SendCaps(output)
	}
}
