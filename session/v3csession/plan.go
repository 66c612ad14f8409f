// Package v3csession is the receiving end of a V3C session (RFC 10034 section 9),
// without sockets, threads or a clock. A Plan says what a description offers. A
// Receiver takes packets and the time, and gives each line's packets in order on
// one timeline. A Depacketizer turns those into the frames of a component.
//
// The package may change from one release to the next.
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
)

// Plan is what a session description says to receive.
type Plan struct {
	Set        *syntax.ParameterSet
	Components []*Component
	Lines      []*Line
	Transports []*Transport
}

// Component is an atlas or a video of the V3C stream.
type Component struct {
	Name   volume.Name
	Header v3c.UnitHeader
	// Setup is the out-of-band units of an atlas.
	Setup [][]byte
	// Lines is empty for an atlas that is all in the description, and has several
	// for one whose tiles come in several streams.
	Lines []*Line
}

// Line is a media line: one RTP stream of a component.
type Line struct {
	// Index is its place in Plan.Lines.
	Index     int
	Component *Component
	Transport *Transport
	Media     *sdp.Media
	// Formats are those that can be received, in the line's order.
	Formats []*Format

	params v3c.Params
	ssrcs  []uint32 // of a=ssrc
}

// NewPlan takes the first V3C group or, without one, every line that is a component.
func NewPlan(session *sdp.Session, host Host) (*Plan, error) {
	lines := chooseLines(session)
	if len(lines) == 0 {
		return nil, errors.New("it has no V3C media lines, which a=group:V3C or a=v3cfmtp would mark")
	}
	i := slices.IndexFunc(lines, func(l *Line) bool { return l.params.ParameterSet != nil })
	if i < 0 {
		return nil, errors.New("it has no sprop-v3c-parameter-set, which a receiver needs")
	}
	set, err := syntax.ParseParameterSet(lines[i].params.ParameterSet)
	if err != nil {
		return nil, fmt.Errorf("sprop-v3c-parameter-set: %w", err)
	}
	p := &Plan{Set: set, Lines: lines}
	for _, l := range lines {
		if err := p.place(l); err != nil {
			return nil, l.fail(err)
		}
	}
	for _, l := range lines {
		if err := l.chooseFormats(set); err != nil {
			return nil, l.fail(err)
		}
	}
	if !slices.ContainsFunc(p.Components, func(c *Component) bool { return c.Header.Type == v3c.Atlas }) {
		return nil, errors.New("it has no atlas: neither a v3c media line nor sprop-v3c-atlas-data")
	}
	p.addTransports(session, host)
	return p, nil
}

// CheckProtocols refuses a plan whose packets would not come as plain RTP over UDP.
// It is for a receiver with sockets: a capture may hold the decrypted or unframed packets.
func (p *Plan) CheckProtocols() error {
	for _, l := range p.Lines {
		switch protocol := l.Media.Protocol; {
		case strings.Contains(strings.ToUpper(protocol), "SAVP"):
			return l.fail(fmt.Errorf("is %s, and SRTP is not decrypted; have the sender use RTP/AVP or RTP/AVPF", protocol))
		case strings.Contains(strings.ToUpper(protocol), "TCP"):
			return l.fail(fmt.Errorf("is %s, and only UDP is received; have the sender use RTP/AVP or RTP/AVPF", protocol))
		}
	}
	return nil
}

func (l *Line) fail(err error) error {
	return fmt.Errorf("the m=%s line of port %d %w", l.Media.Type, l.Media.Port, err)
}

func chooseLines(session *sdp.Session) (lines []*Line) {
	group := slices.IndexFunc(session.Groups, func(g sdp.Group) bool { return strings.EqualFold(g.Semantics, sdp.GroupV3C) })
	for i := range session.Media {
		m := &session.Media[i]
		if m.Rejected() || len(m.Formats) == 0 {
			continue
		}
		params := paramsOf(session, m)
		chosen := params.Unit.Type != 0
		if group >= 0 {
			chosen = slices.Contains(session.Groups[group].MIDs, m.MID)
		}
		if chosen {
			lines = append(lines, &Line{Index: len(lines), Media: m, params: params, ssrcs: declaredSources(m)})
		}
	}
	return lines
}

// paramsOf joins a line's V3C parameters. The parser has warned of bad ones.
func paramsOf(session *sdp.Session, m *sdp.Media) v3c.Params {
	parameters := session.V3CParameters(m)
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
func (p *Plan) place(l *Line) error {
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
	for _, other := range c.Lines {
		if c.Header.Type != v3c.Atlas || !haveOtherTiles(params, other.params) {
			return fmt.Errorf("is a second line for %v; reject all but one, with port 0, unless each has its own sprop-v3c-tile-id", c.Name)
		}
	}
	c.Lines = append(c.Lines, l)
	l.Component = c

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
