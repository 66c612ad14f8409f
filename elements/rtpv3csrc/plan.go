package rtpv3csrc

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"gortp/elements/internal/sdpcaps"
	"gortp/elements/internal/v3ccaps"
	"gortp/internal/bitstream/nalu"
	syntax "gortp/internal/bitstream/v3c"
	"gortp/internal/gst"
	"gortp/internal/volume"
	"gortp/payload/v3c"
	"gortp/sdp"
)

// component is one input of the muxer, as the SDP describes it.
type component struct {
	name   volume.Name
	header v3c.UnitHeader
	// setup is the out-of-band units of an atlas.
	setup [][]byte
	// media is nil for an atlas that is all in the SDP.
	media   *sdp.Media
	formats map[uint8]format
}

// format is a payload type that can be received.
type format struct {
	depayloader string
	caps        gst.Structure
}

// plan is what a session description says to receive.
type plan struct {
	session    *sdp.Session
	set        *syntax.ParameterSet
	components []*component
}

// newPlan takes the first V3C group or, without one, every line that is a component.
func newPlan(session *sdp.Session) (*plan, error) {
	p := &plan{session: session}
	group := slices.IndexFunc(session.Groups, func(g sdp.Group) bool { return strings.EqualFold(g.Semantics, sdp.GroupV3C) })
	var lines []*sdp.Media
	var params []v3c.Params
	for i := range session.Media {
		m := &session.Media[i]
		if m.Rejected() || len(m.Formats) == 0 || group >= 0 && !slices.Contains(session.Groups[group].MIDs, m.MID) {
			continue
		}
		if line, ok := p.paramsOf(m); ok || group >= 0 {
			lines, params = append(lines, m), append(params, line)
		}
	}
	if len(lines) == 0 {
		return nil, errors.New("it has no V3C media lines, which a=group:V3C or a=v3cfmtp would mark")
	}
	i := slices.IndexFunc(params, func(p v3c.Params) bool { return p.ParameterSet != nil })
	if i < 0 {
		return nil, errors.New("it has no sprop-v3c-parameter-set, which a receiver needs")
	}
	var err error
	if p.set, err = syntax.ParseParameterSet(params[i].ParameterSet); err != nil {
		return nil, fmt.Errorf("sprop-v3c-parameter-set: %w", err)
	}
	for i, m := range lines {
		if err := p.addLine(m, params[i]); err != nil {
			return nil, fmt.Errorf("the m=%s line of port %d %w", m.Type, m.Port, err)
		}
	}
	if !slices.ContainsFunc(p.components, func(c *component) bool { return c.header.Type == v3c.Atlas }) {
		return nil, errors.New("it has no atlas: neither a v3c media line nor sprop-v3c-atlas-data")
	}
	return p, nil
}

// paramsOf joins a line's V3C parameters. The parser has warned of bad ones.
func (p *plan) paramsOf(m *sdp.Media) (_ v3c.Params, isComponent bool) {
	parameters, atlas := maps.Clone(p.session.V3CParameters(m)), false
	for _, f := range m.Formats {
		if f.Encoding == v3ccaps.Codings[volume.AtlasCodec].Encoding {
			joined := f.Declared()
			maps.Copy(joined, parameters)
			parameters, atlas = joined, true
		}
	}
	params, _ := v3c.ParseParams(parameters)
	if atlas && params.Unit.Type == 0 {
		params.Unit.Type = v3c.Atlas
	}
	return params, params.Unit.Type != 0
}

func (p *plan) addLine(m *sdp.Media, params v3c.Params) error {
	if !params.Unit.Type.IsAtlas() && !params.Unit.Type.IsVideo() {
		return errors.New("does not say which component it is; it needs sprop-v3c-unit-header or sprop-v3c-unit-type in a=v3cfmtp")
	}
	if params.ParameterSet != nil && !syntax.SameParameterSet(params.ParameterSet, p.set.Bytes) {
		return errors.New("has another V3C parameter set than the lines before it, and a session has one")
	}
	c, err := p.component(params.Unit)
	if err != nil {
		return err
	}
	if c.media != nil {
		return fmt.Errorf("is a second line for %v; reject all but one, with port 0", c.name)
	}
	c.media, c.formats = m, map[uint8]format{}
	for i, f := range m.Formats {
		codec := slices.IndexFunc(v3ccaps.Codings, func(c v3ccaps.Coding) bool { return c.Encoding == f.Encoding })
		if codec >= 0 && (volume.Codec(codec) == volume.AtlasCodec) == c.header.Type.IsAtlas() {
			c.formats[f.PayloadType] = format{v3ccaps.Codings[codec].Depayloader, p.capsOf(m, &m.Formats[i], params)}
		}
	}
	if len(c.formats) == 0 {
		return fmt.Errorf("has no format for %v; an atlas takes v3c, and video H264, H265 or H266", c.name)
	}
	return p.addSetup(params)
}

// addSetup hands out-of-band units to their components, whichever line they are on.
func (p *plan) addSetup(params v3c.Params) error {
	atlas, common := params.AtlasData, params.CommonAtlasData
	if params.Unit.Type == v3c.CommonAtlas {
		common = slices.Concat(common, params.SEI)
	} else {
		atlas = slices.Concat(atlas, params.SEI)
	}
	for i, units := range [][][]byte{atlas, common} {
		if len(units) == 0 {
			continue
		}
		c, err := p.component([]v3c.UnitHeader{{Type: v3c.Atlas, AtlasID: params.Unit.AtlasID}, {Type: v3c.CommonAtlas}}[i])
		if err != nil {
			return err
		}
		c.setup = append(c.setup, units...)
	}
	return nil
}

// component finds a component, or adds it.
func (p *plan) component(h v3c.UnitHeader) (*component, error) {
	h = h.WithID(0)
	if i := slices.IndexFunc(p.components, func(c *component) bool { return c.header == h }); i >= 0 {
		return p.components[i], nil
	}
	name, ok := volume.NameOf(p.set, h)
	if !ok {
		return nil, fmt.Errorf("is for %v data of atlas %d that the parameter set does not declare", h.Type, h.AtlasID)
	}
	p.components = append(p.components, &component{name: name, header: h})
	return p.components[len(p.components)-1], nil
}

func (p *plan) capsOf(m *sdp.Media, f *sdp.Format, params v3c.Params) gst.Structure {
	fields := sdpcaps.FieldsOf(p.session, m, f)
	if params.Unit.Type.IsAtlas() {
		// The muxer knows better than a depayloader where the other out-of-band units go.
		sets := slices.DeleteFunc(params.OutOfBand(), func(unit []byte) bool { return !syntax.Codec.Kind(nalu.HeaderOf(unit)).IsParameterSet() })
		params.ParameterSet, params.AtlasData, params.CommonAtlasData, params.SEI = p.set.Bytes, nil, nil, nil
		params.AddOutOfBand(sets...)
		maps.DeleteFunc(fields, func(name, _ string) bool { return strings.Contains(name, "v3c") })
		maps.Copy(fields, v3ccaps.RTPFields(params))
	}
	caps := gst.Structure{Name: "application/x-rtp", Fields: gst.Fields{}}
	for name, value := range fields {
		if n, err := strconv.Atoi(value); err == nil && (name == "payload" || name == "clock-rate") {
			caps.Fields[name] = gst.Int(n)
		} else if isFieldName(name) && !strings.HasPrefix(name, "extmap-") {
			caps.Fields[name] = gst.String(strings.ToValidUTF8(value, ""))
		}
	}
	return caps
}

func isFieldName(name string) bool {
	return name != "" && name[0] >= 'a' && strings.Trim(name, "abcdefghijklmnopqrstuvwxyz0123456789-_") == ""
}

// atlasCaps are the caps of an atlas before any packet of it.
func (p *plan) atlasCaps(c *component) (gst.Structure, error) {
	return v3ccaps.OfAtlas(c.header.WithID(p.set.ID), syntax.Config{Lengths: nalu.Length4, ParameterSet: p.set.Bytes, Units: c.setup})
}
