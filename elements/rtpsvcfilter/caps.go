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
	"gortp/payload/forward"
)

var errNoEncoding = gst.Negotiation.Errorf("the input has no caps with an encoding-name; give them to the source")

func templateCaps() string {
	// Both names of VP9 stand in one structure, so that caps which list both are a subset of the template.
	caps := []string{common.RTPCaps(formats.VP9.Media, vp9layers.EncodingNames)}
	for _, f := range formats.All {
		if f != formats.VP9 {
			caps = append(caps, common.RTPCaps(f.Media, f.Encoding))
		}
	}
	return strings.Join(caps, "; ")
}

// caps is what the last input caps say, and what has been sent for them.
type caps struct {
	input, output gst.Structure
	format        *formats.Format
	parameters    payload.Parameters
	// example is a filter for them, which takes no packet.
	example *forward.Filter
	// hasPLI says that the session has agreed on Picture Loss Indications.
	hasPLI bool
}

func (e *element) setCaps(input gst.Structure) bool {
	var err error
	e.withPort(func() { err = e.follow(input) })
	if err != nil {
		e.base.Fail(err)
	}
	_ = e.base.Send() // the next buffer meets the same flow
	return err == nil
}

// follow keeps the port, and with it the sequence numbers, unless the packets' syntax changes.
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
	next := caps{input: input, output: e.caps.output, format: format, parameters: parameters, example: e.caps.example}
	_, next.hasPLI = input.Fields["rtcp-fb-nack-pli"]
	if format == e.caps.format && format.RenewFilter(next.example, parameters) {
		e.caps = next
		for _, filter := range e.port.Filters() {
			format.RenewFilter(filter, parameters)
		}
	} else {
		var err error
		if next.example, err = format.NewFilter(parameters); err != nil {
			return gst.Negotiation.Errorf("%w; set max-don-diff=0 on the payloader, or thin with max-temporal-layer on the depayloader", err)
		}
		e.replacePort(next)
	}
	e.port.Announce(payloadTypeOf(input, "payload"), payloadTypeOf(input, "rtx-payload")) // rtprtxsend adds the second
	e.describe()
	return nil
}

func (c *caps) newFilter() *forward.Filter {
	filter, _ := c.format.NewFilter(c.parameters) // it has made the example
	return filter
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
	changes := e.caps.format.Thinned(e.caps.parameters, e.port.Stream())
	output := gst.Structure{Name: e.caps.input.Name, Fields: maps.Clone(e.caps.input.Fields)}
	if changes.FrameRate || e.limit().Bitrate > 0 {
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
