package sending

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"sync"

	pion "github.com/pion/sdp/v3"

	"gortp/elements/internal/sdpcaps"
	bitstream "gortp/internal/bitstream/v3c"
	"gortp/internal/gst"
	"gortp/internal/outfile"
	"gortp/internal/volume"
	"gortp/payload/formats"
	"gortp/payload/v3c"
	"gortp/sdp"
	"gortp/session"
)

// description is a run's SDP file. It has nothing that differs from run to run, such as an SSRC or a time,
// so a receiver can keep it.
type description struct {
	run *run

	mu sync.Mutex
	// lines has nil for a stream that is not waited for, since it has no data.
	lines   map[*Stream]*mediaLine
	file    outfile.Publisher
	written []byte
	version uint64
	closed  bool
}

type mediaLine struct {
	*output
	caps sdpcaps.Fields
}

// update takes a stream's caps. Those of a V3C component's first frame stay, for a receiver that starts there.
func (d *description) update(o *output, caps gst.Structure) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if o.isComponent && d.lines[o.stream] != nil {
		return nil
	}
	return d.set(o.stream, &mediaLine{o, sdpcaps.Text(caps)})
}

// skip leaves a stream out, until it has caps.
func (d *description) skip(s *Stream) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.set(s, nil)
}

func (d *description) close() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.closed, d.lines = true, nil
	d.file.Stop()
}

// set writes the file if all streams are known now, and it has changed.
func (d *description) set(changed *Stream, line *mediaLine) error {
	if d.closed || d.run.sdpLocation == "" {
		return nil
	}
	lines, complete := map[*Stream]*mediaLine{}, true
	var ordered []*mediaLine
	for _, s := range d.run.bin.Streams() {
		l, known := d.lines[s]
		if s == changed {
			l, known = line, true
		}
		if complete = complete && known; known {
			lines[s] = l
		}
		if l != nil {
			ordered = append(ordered, l)
		}
	}
	if d.lines = lines; !complete || len(ordered) == 0 {
		return nil
	}
	if err := d.publish(ordered); err != nil {
		return gst.Writing.Errorf("the SDP cannot be written to sdp-location: %w", err)
	}
	return nil
}

func (d *description) publish(lines []*mediaLine) error {
	s, err := d.run.describe(lines)
	if err != nil {
		return err
	}
	s.Version = d.version
	text, err := s.Marshal()
	if err != nil || bytes.Equal(text, d.written) {
		return err
	}
	if d.written != nil {
		d.version++
		s.Version = d.version
		text, _ = s.Marshal()
	}
	d.written = text
	return d.file.Publish(d.run.sdpLocation, text)
}

func (s *settings) describe(lines []*mediaLine) (*sdp.Session, error) {
	described := &sdp.Session{}
	for _, l := range lines {
		m, err := s.describeLine(l)
		if err != nil {
			return nil, err
		}
		described.Media = append(described.Media, m)
	}
	if err := groupComponents(described, lines); err != nil {
		return nil, err
	}
	if s.bundled {
		group := sdp.Group{Semantics: sdp.GroupBundle}
		for _, l := range lines {
			group.MIDs = append(group.MIDs, l.mid)
		}
		described.Groups = append(described.Groups, group)
	}
	return described, nil
}

func (s *settings) describeLine(l *mediaLine) (sdp.Media, error) {
	fields := l.caps
	fields["payload"] = strconv.Itoa(int(l.payloadType))
	delete(fields, "rtx-payload")
	delete(fields, "a-rtcp-mux")
	if s.repairs {
		fields["rtx-payload"] = strconv.Itoa(int(l.repairType))
	}
	if fields["media"] == "video" {
		fields["rtcp-fb-nack-pli"], fields["rtcp-fb-ccm-fir"] = "true", "true"
	}
	if s.adapts {
		fields["rtcp-fb-transport-cc"] = "true"
	}
	fields[fmt.Sprint("extmap-", session.TransportSequenceID)] = pion.TransportCCURI
	if s.bundled { // RFC 9143 section 9
		fields[fmt.Sprint("extmap-", session.MIDExtensionID)] = sdp.MIDExtension
	}
	m, _, err := sdpcaps.Media(fields)
	m.MID = l.mid
	m.Port = int(l.media.Port())
	m.Connection = sdp.Connection{Host: s.address.WithZone("").String(), TTL: uint8(s.multicast.TTL)}
	if l.control == l.media {
		m.Attributes = append(m.Attributes, sdp.Attribute{Key: "rtcp-mux"})
	}
	return m, err
}

// groupComponents follows RFC 10034 section 9. Without an atlas, components are plain videos.
func groupComponents(s *sdp.Session, lines []*mediaLine) error {
	isAtlas := func(m sdp.Media) bool { return formats.Find(m.Formats[0].Encoding) == formats.V3C }
	first := slices.IndexFunc(s.Media, isAtlas)
	if first < 0 {
		return nil
	}
	atlas, _ := v3c.ParseParams(s.Media[first].V3C)
	s.Name, s.V3C = "V3C", v3c.Params{ParameterSet: atlas.ParameterSet}.Parameters()
	group := sdp.Group{Semantics: sdp.GroupV3C}
	for i, l := range lines {
		if !l.isComponent {
			continue
		}
		group.MIDs = append(group.MIDs, l.mid)
		if m := &s.Media[i]; !isAtlas(*m) {
			header, err := l.videoHeader(atlas)
			if err != nil {
				return err
			}
			m.V3C = v3c.Params{Unit: header}.Parameters()
		}
	}
	s.Groups = append(s.Groups, group)
	return nil
}

// videoHeader gives the V3C unit header of a video. An encoder's caps have none, and its pad's name stands for it.
func (l *mediaLine) videoHeader(atlas v3c.Params) (v3c.UnitHeader, error) {
	if l.header.Type.IsVideo() {
		return l.header, nil
	}
	set, err := bitstream.ParseParameterSet(atlas.ParameterSet)
	if err != nil {
		return l.header, err
	}
	name, _ := volume.ParseName(l.stream.Name)
	i := slices.Index(volume.Names(set.Components), name)
	if i < 0 {
		return l.header, fmt.Errorf("the atlas's V3C parameter set has no component %s", l.stream.Name)
	}
	return set.Components[i].Header.WithID(atlas.Unit.ParameterSetID), nil
}
