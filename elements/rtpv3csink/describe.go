package rtpv3csink

import (
	"slices"
	"strconv"

	"gortp/elements/internal/sdpcaps"
	"gortp/internal/gst"
	"gortp/payload/v3c"
	"gortp/sdp"
)

// describe takes the caps of a line's first packet, and writes the SDP when it has them all.
func (s *sink) describe(l *mediaLine, caps gst.Structure) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	l.caps = caps
	path := string(sdpLocation.Get(s.Element))
	if s.written || path == "" || !s.complete || slices.ContainsFunc(s.lines, func(l *mediaLine) bool { return l.caps.Name == "" }) {
		return nil
	}
	s.written = true
	if err := s.publish(path); err != nil {
		return gst.Writing.Errorf("the SDP cannot be written to sdp-location: %w", err)
	}
	return nil
}

func (s *sink) publish(path string) error {
	session, err := s.session()
	if err != nil {
		return err
	}
	data, err := session.Marshal()
	if err != nil {
		return err
	}
	return s.sdpFile.Publish(path, data)
}

// session follows RFC 10034 section 9. It has nothing that differs from run to
// run, such as an SSRC or a time, so a receiver can keep it.
func (s *sink) session() (*sdp.Session, error) {
	session := &sdp.Session{Name: "V3C", Groups: []sdp.Group{{Semantics: sdp.GroupV3C}}}
	for _, l := range s.lines {
		fields := sdpcaps.Text(l.caps)
		if s.repairs {
			fields["rtx-payload"] = strconv.Itoa(l.repairType())
		}
		m, _, err := sdpcaps.Media(fields)
		if err != nil {
			return nil, err
		}
		m.MID = l.mid()
		m.Port = l.port
		m.Connection = sdp.Connection{Host: s.address.String(), TTL: uint8(ttl.Get(s.Element))}
		if s.bundled { // RFC 9143 section 9
			m.Extensions = []sdp.Extension{{ID: midExtensionID, URI: sdp.MIDExtension}}
			m.Attributes = append(m.Attributes, sdp.Attribute{Key: "rtcp-mux"})
		}
		if l.header.Type.IsVideo() {
			m.V3C = v3c.Params{Unit: l.header}.Parameters()
		} else {
			atlas, _ := v3c.ParseParams(m.V3C)
			session.V3C = v3c.Params{ParameterSet: atlas.ParameterSet}.Parameters()
		}
		session.Groups[0].MIDs = append(session.Groups[0].MIDs, m.MID)
		session.Media = append(session.Media, m)
	}
	if s.bundled {
		session.Groups = append(session.Groups, sdp.Group{Semantics: sdp.GroupBundle, MIDs: session.Groups[0].MIDs})
	}
	return session, nil
}
