// Package v3csession is what a receiver of a V3C session (RFC 10034 section 9) needs beside
// package session. A Plan says which stream is which component, and a Depacketizer turns
// their packets into a component's frames. The package may change from one release to the next.
package v3csession

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	syntax "gortp/internal/bitstream/v3c"
	"gortp/internal/volume"
	"gortp/payload/formats"
	"gortp/payload/v3c"
	"gortp/sdp"
	"gortp/session"
)

// Plan is what the description of a V3C session says to receive.
type Plan struct {
	*session.Plan
	Set        *syntax.ParameterSet
	Components []*Component

	parts map[*session.Incoming]*part
}

// Component is an atlas or a video of the V3C stream.
type Component struct {
	Name   volume.Name
	Header v3c.UnitHeader
	// Setup is the out-of-band units of an atlas.
	Setup [][]byte
	// Streams is empty for an atlas that is all in the description, and has several
	// for one whose tiles come in several streams.
	Streams []*session.Incoming
}

// part is one RTP stream of a component.
type part struct {
	*session.Incoming
	component *Component
	params    v3c.Params
}

// Describes reports whether a description has the lines of a V3C session.
func Describes(description *sdp.Session) bool { return len(chooseLines(description)) > 0 }

// NewPlan takes the first V3C group or, without one, every line that is a component.
func NewPlan(description *sdp.Session, host session.Host) (*Plan, error) {
	return newPlan(description, host, chooseLines(description))
}

// NewPlanWithOthers also takes the lines that are no component, such as sound.
func NewPlanWithOthers(description *sdp.Session, host session.Host) (*Plan, error) {
	lines := chooseLines(description)
	for i := range description.Media {
		if m := &description.Media[i]; isInUse(m) && paramsOf(description, m).Unit.Type == 0 {
			lines = append(lines, m)
		}
	}
	return newPlan(description, host, lines)
}

func newPlan(description *sdp.Session, host session.Host, lines []*sdp.Media) (*Plan, error) {
	components := chooseLines(description)
	if len(components) == 0 {
		return nil, errors.New("it has no V3C media lines, which a=group:V3C or a=v3cfmtp would mark")
	}
	streams, err := session.NewPlan(description, host, lines...)
	if err != nil {
		return nil, err
	}
	p := &Plan{Plan: streams, parts: map[*session.Incoming]*part{}}
	var parts []*part
	for _, in := range p.Streams {
		if slices.Contains(components, in.Media) {
			p.parts[in] = &part{Incoming: in, params: paramsOf(description, in.Media)}
			parts = append(parts, p.parts[in])
		}
	}
	i := slices.IndexFunc(parts, func(l *part) bool { return l.params.ParameterSet != nil })
	if i < 0 {
		return nil, errors.New("it has no sprop-v3c-parameter-set, which a receiver needs")
	}
	if p.Set, err = syntax.ParseParameterSet(parts[i].params.ParameterSet); err != nil {
		return nil, fmt.Errorf("sprop-v3c-parameter-set: %w", err)
	}
	for _, l := range parts {
		if err := p.place(l); err != nil {
			return nil, l.Refuse(err)
		}
	}
	for _, l := range parts {
		if err := p.chooseFormats(l); err != nil {
			return nil, l.Refuse(err)
		}
	}
	if !slices.ContainsFunc(p.Components, func(c *Component) bool { return c.Header.Type == v3c.Atlas }) {
		return nil, errors.New("it has no atlas: neither a v3c media line nor sprop-v3c-atlas-data")
	}
	return p, nil
}

// ComponentOf gives the component of a stream, or nil for one that is none.
func (p *Plan) ComponentOf(in *session.Incoming) *Component {
	if l := p.parts[in]; l != nil {
		return l.component
	}
	return nil
}

func isInUse(m *sdp.Media) bool { return !m.Rejected() && len(m.Formats) > 0 }

func chooseLines(description *sdp.Session) (lines []*sdp.Media) {
	group := slices.IndexFunc(description.Groups, func(g sdp.Group) bool { return strings.EqualFold(g.Semantics, sdp.GroupV3C) })
	for i := range description.Media {
		m := &description.Media[i]
		chosen := paramsOf(description, m).Unit.Type != 0
		if group >= 0 {
			chosen = slices.Contains(description.Groups[group].MIDs, m.MID)
		}
		if chosen && isInUse(m) {
			lines = append(lines, m)
		}
	}
	return lines
}

// paramsOf joins a line's V3C parameters. The parser has warned of bad ones.
func paramsOf(description *sdp.Session, m *sdp.Media) v3c.Params {
	parameters := description.V3CParameters(m)
	isAtlas := false
	for _, f := range m.Formats {
		if f.Encoding == formats.V3C.Encoding {
			joined := f.Declared()
			maps.Copy(joined, parameters)
			parameters = joined
			isAtlas = true
		}
	}
	params, _ := v3c.ParseParams(parameters)
	if isAtlas && params.Unit.Type == 0 {
		params.Unit.Type = v3c.Atlas
	}
	return params
}

// place gives a line to its component.
func (p *Plan) place(l *part) error {
	params := l.params
	if !params.Unit.Type.IsAtlas() && !params.Unit.Type.IsVideo() {
		return errors.New("does not say which component it is; it needs sprop-v3c-unit-header or sprop-v3c-unit-type in a=v3cfmtp")
	}
	if params.ParameterSet != nil && !syntax.SameParameterSet(params.ParameterSet, p.Set.Bytes) {
		return errors.New("has another V3C parameter set than the lines before it, and a session has one")
	}
	c, err := p.component(params.Unit)
	if err != nil {
		return err
	}
	for _, other := range c.Streams {
		if c.Header.Type != v3c.Atlas || !haveOtherTiles(params, p.parts[other].params) {
			return fmt.Errorf("is a second line for %v; reject all but one, with port 0, unless each has its own sprop-v3c-tile-id", c.Name)
		}
	}
	c.Streams = append(c.Streams, l.Incoming)
	l.component = c
	l.Name, l.InStep, l.Sparse = c.Name.String(), true, c.Header.Type.IsAtlas()

	// Out-of-band units go to their components, whichever line they are on.
	atlas := params.AtlasData
	common := params.CommonAtlasData
	if params.Unit.Type == v3c.CommonAtlas {
		common = slices.Concat(common, params.SEI)
	} else {
		atlas = slices.Concat(atlas, params.SEI)
	}
	if err := p.addSetup(v3c.UnitHeader{Type: v3c.Atlas, AtlasID: params.Unit.AtlasID}, atlas); err != nil {
		return err
	}
	return p.addSetup(v3c.UnitHeader{Type: v3c.CommonAtlas}, common)
}

// haveOtherTiles reports whether two lines are different parts of an atlas. A line
// that lists no tiles may have a single one, which its packets name (section 7.3).
func haveOtherTiles(a, b v3c.Params) bool {
	isPart := func(p v3c.Params) bool { return len(p.TileIDs) > 0 || p.TileIDPresence != v3c.TileIDAbsent }
	inA := map[uint16]bool{}
	for _, id := range a.TileIDs {
		inA[id] = true
	}
	return isPart(a) && isPart(b) && !slices.ContainsFunc(b.TileIDs, func(id uint16) bool { return inA[id] })
}

func (p *Plan) addSetup(header v3c.UnitHeader, units [][]byte) error {
	if len(units) == 0 {
		return nil
	}
	c, err := p.component(header)
	if err != nil {
		return err
	}
	if !slices.EqualFunc(c.Setup, units, bytes.Equal) { // Each line of an atlas may repeat them.
		c.Setup = append(c.Setup, units...)
	}
	return nil
}

// component finds a component, or adds it.
func (p *Plan) component(h v3c.UnitHeader) (*Component, error) {
	h = h.WithID(0)
	if i := slices.IndexFunc(p.Components, func(c *Component) bool { return c.Header == h }); i >= 0 {
		return p.Components[i], nil
	}
	name, ok := volume.NameOf(p.Set, h)
	if !ok {
		return nil, fmt.Errorf("is for %v data of atlas %d that the parameter set does not declare", h.Type, h.AtlasID)
	}
	c := &Component{Name: name, Header: h}
	p.Components = append(p.Components, c)
	return c, nil
}
