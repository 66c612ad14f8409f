package rtpv3csink

import (
	"slices"
	"strconv"

	"gortp/elements/internal/sdpcaps"
	"gortp/internal/gst"
	"gortp/payload/v3c"
	"gortp/sdp"
)

// line is one component's media line.
type line struct {
	header v3c.UnitHeader
	caps   gst.Structure // the payloader's, once it has them
}

// describe takes the caps of a line's first packet, and writes the SDP when it has them all.
func (s *sink) describe(index int, caps gst.Structure) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.lines[index].caps = caps
	path := string(sdpLocation.Get(s.Element))
	if s.written || path == "" || !s.complete || slices.ContainsFunc(s.lines, func(l line) bool { return l.caps.Name == "" }) {
		return nil
	}
	s.written = true
	session, err := s.session()
	if err == nil {
		err = session.WriteFile(path)
	}
	if err != nil {
		return gst.Writing.Errorf("the SDP cannot be written to sdp-location: %w", err)
	}
	return nil
}

// session follows RFC 10034 section 9. It has nothing that differs from run to
// run, such as an SSRC or a time, so a receiver can keep it.
func (s *sink) session() (*sdp.Session, error) {
	session := &sdp.Session{Name: "V3C", Groups: []sdp.Group{{Semantics: sdp.GroupV3C}}}
	for i, l := range s.lines {
		m, _, err := sdpcaps.Media(sdpcaps.Text(l.caps))
		if err != nil {
			return nil, err
		}
		m.MID, m.Port, m.Connection = strconv.Itoa(i+1), s.portOf(i), sdp.Connection{Host: s.address}
		if m.Connection.IsMulticast() {
			m.Connection.TTL = 1 // udpsink's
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
	return session, nil
}
