package rtpsvcfilter

import (
	"maps"
	"reflect"
	"strconv"
	"strings"

	"gortp/elements/internal/common"
	"gortp/elements/internal/formats"
	"gortp/elements/internal/vp9layers"
	bitstream "gortp/internal/bitstream/vvc"
	"gortp/internal/gst"
	"gortp/payload/forward"
	"gortp/payload/nal"
	"gortp/payload/vvc"
)

var errNoEncoding = gst.Negotiation.Errorf("the input has no caps with an encoding-name; give them to the source")

func templateCaps() string {
	caps := []string{common.RTPCaps("video", vp9layers.EncodingNames)}
	for _, f := range formats.All {
		caps = append(caps, common.RTPCaps(f.Media, f.Encoding))
	}
	return strings.Join(caps, "; ")
}

// caps is what the last input caps say, and what has been sent for them.
type caps struct {
	input, output gst.Structure
	encoding      string
	isNAL         bool
	// The payload types are -1 where the caps have none. rtprtxsend announces the second.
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
	format := formats.Find(encoding)
	switch {
	case format != nil:
		inspector, outOfBand := format.ReadSession(common.Parameters(input))
		if e.filter != nil && e.filter.Renew(inspector, outOfBand) {
			break
		}
		filter, err := forward.NewNAL(inspector, outOfBand)
		if err != nil {
			return gst.Negotiation.Errorf("%w; set max-don-diff=0 on the payloader, or thin with max-temporal-layer on the depayloader", err)
		}
		e.use(filter)
	case encoding == "":
		return errNoEncoding
	case e.filter == nil || e.caps.isNAL:
		e.use(forward.NewVP9())
	}
	e.caps = caps{
		input: input, output: e.caps.output, encoding: encoding, isNAL: format != nil,
		payloadType: number(input, "payload"), retransmissionType: number(input, "rtx-payload"),
	}
	e.describe()
	return nil
}

func number(s gst.Structure, name string) int {
	text, _ := s.Text(name)
	if n, err := strconv.Atoi(text); err == nil {
		return n
	}
	return -1
}

// describe sends caps for what the filter now passes, if they are new.
func (e *element) describe() {
	stream := e.filter.Stream()
	output := gst.Structure{Name: e.caps.input.Name, Fields: maps.Clone(e.caps.input.Fields)}
	// Nothing tells the rate of a temporal layer, and a VVC layer may have its own.
	if stream.TemporalLayers > 0 || e.caps.isNAL && stream.Limit != (forward.Limit{}) || e.filter.Limit.Bitrate > 0 {
		delete(output.Fields, "a-framerate")
	}
	if strings.EqualFold(e.caps.encoding, "H266") && stream.Limit != (forward.Limit{}) {
		describeVVC(output.Fields, stream)
	}
	if !reflect.DeepEqual(output, e.caps.output) {
		e.caps.output = output
		e.base.SendCaps(output)
	}
}

// describeVVC states the profile, level and parameter sets of a part of a stream
// (RFC 9328 section 7.2).
func describeVVC(fields gst.Fields, stream forward.Stream) {
	selection := nal.Selection{MaxTemporalLayer: stream.TemporalLayers - 1, OutputLayerSet: outputLayerSetOf(stream)}
	params, unknown := vvc.Describe(nal.Stream{ParameterSets: stream.ParameterSets, Selection: selection})
	if before, _ := vvc.ParseParams(common.Parameters(gst.Structure{Fields: fields})); unknown != nil {
		params.SublayerID = min(params.SublayerID, before.SublayerID)
		params.OLSID = selection.OutputLayerSet
	} else {
		// The sender may have thinned the stream already.
		if before.SublayerID < params.SublayerID {
			selection.MaxTemporalLayer = before.SublayerID
			params, _ = vvc.Describe(nal.Stream{ParameterSets: stream.ParameterSets, Selection: selection})
		}
		replace(fields, params, "profile-id", "tier-flag", "level-id", "sub-profile-id", "interop-constraints")
	}
	fields["sprop-sublayer-id"] = gst.String(strconv.Itoa(params.SublayerID))
	if selection.OutputLayerSet != nal.All {
		replace(fields, params, "sprop-ols-id")
	}
	for _, name := range []string{"sprop-sps", "sprop-pps"} {
		if fields[name] != nil {
			replace(fields, params, name)
		}
	}
}

// replace gives some fields their values in params, and removes those that it lacks.
func replace(fields gst.Fields, params vvc.Params, names ...string) {
	parameters := params.Parameters()
	for _, name := range names {
		delete(fields, name)
		if value, ok := parameters[name]; ok {
			fields[name] = gst.String(value)
		}
	}
}

// outputLayerSetOf finds the widest output layer set that is sent whole, or nal.All.
func outputLayerSetOf(stream forward.Stream) int {
	index := nal.All
	if stream.HasOutputLayerSet {
		index = stream.OutputLayerSet
	}
	var vps *bitstream.VPS
	for _, set := range stream.ParameterSets {
		if parsed, err := bitstream.ParseVPS(set); err == nil {
			vps = parsed
		}
	}
	if vps == nil || stream.SpatialLayers == 0 || index >= len(vps.OLSs) {
		return index
	}
	sent := bitstream.Layers(1)<<stream.SpatialLayers - 1
	if index != nal.All {
		if vps.OLSs[index].Layers&^sent == 0 {
			return index
		}
		sent &= vps.OLSs[index].Layers
	}
	widest := nal.All
	for i, ols := range vps.OLSs {
		if ols.Layers&^sent == 0 && (widest == nal.All || ols.Layers > vps.OLSs[widest].Layers) {
			widest = i
		}
	}
	return widest
}
