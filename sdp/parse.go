package sdp

import (
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"

	pion "github.com/pion/sdp/v3"

	"gortp/payload/formats"
)

// Parse reads a description as people save it: in UTF-8 or UTF-16, with any
// line ends, letter case and spacing, with base64 padded or not, and with
// parameters wrapped over lines. The v=, o=, s= and t= lines may be missing.
//
// A line that cannot be used is skipped, and is a *LineError in Session.Warnings.
// An m= line of that kind stays in Session.Media as a rejected one, since an answer
// needs a line for each of the offer's. It is an error if no m= line can be used,
// if a second description follows, or if a limit is passed.
func Parse(data []byte) (*Session, error) {
	if len(data) > MaxSize {
		return nil, errTooLarge
	}
	lines := splitLines(data)
	if len(lines) == 0 {
		return nil, errors.New("the session description is empty")
	}
	p := parser{session: &Session{}, size: len(data), mids: map[string]bool{}}
	for len(lines) > 0 {
		end := 1
		for end < len(lines) && lines[end].kind != 'm' {
			end++
		}
		if err := p.section(lines[:end]); err != nil {
			return nil, err
		}
		lines = lines[end:]
	}
	if p.skippedMedia == len(p.session.Media) {
		return nil, p.noStream()
	}
	p.keepWholeGroups()
	if err := p.repeatV3C(); err != nil {
		return nil, err
	}
	return p.session, nil
}

type parser struct {
	session      *Session
	shared       Media      // what the session states for all its media
	media        *Media     // where lines go: shared, until the first m= line
	skipping     bool       // that m= line cannot be used; each m= line sets it
	line         textLine   // the one being read
	size         int        // see repeat
	atlases      int        // formats, on all lines
	skippedMedia int        // m= lines that cannot be used
	cause        error      // the warning that best explains a description without a stream
	groupLines   []textLine // one for each of the session's groups
	mids         map[string]bool
}

var errSecondDescription = errors.New("starts a second description: keep one in a file")

// section reads the session's lines, or those of one m= line.
func (p *parser) section(lines []textLine) error {
	p.media = &p.shared
	// Parameters are checked against the encoding, so a=rtpmap is read first.
	for _, first := range []bool{true, false} {
		for _, p.line = range lines {
			if first != (p.line.kind != 'a' || p.line.name == "rtpmap") {
				continue
			}
			err := p.read()
			if errors.Is(err, errLimit) || errors.Is(err, errTooLarge) || errors.Is(err, errSecondDescription) {
				return p.line.fail(err)
			}
			if err != nil {
				p.warn(err)
			}
		}
	}
	p.line = lines[0]
	for _, f := range p.media.Formats {
		if f.Encoding == formats.V3C.Encoding {
			p.atlases++
		}
		if f.PayloadType >= firstDynamicType && f.Encoding == "" && !p.media.Rejected() {
			p.warn(fmt.Errorf("payload type %d has no a=rtpmap line", f.PayloadType))
		}
	}
	if p.atlases > maxItems {
		return p.line.fail(tooMany(maxItems, "atlas formats"))
	}
	return nil
}

// noStream is the error for a description in which no m= line can be used.
func (p *parser) noStream() error {
	const problem = "the session description has no m= line that can be used, so it describes no stream"
	if p.cause == nil {
		return errors.New(problem)
	}
	return fmt.Errorf("%s: %w", problem, p.cause)
}

// keepWholeGroups skips each group that names a line which is not there (RFC 5888 section 6).
func (p *parser) keepWholeGroups() {
	var whole []Group
	for i, group := range p.session.Groups {
		if missing := find(group.MIDs, func(mid string) bool { return !p.mids[mid] }); missing != nil {
			p.line = p.groupLines[i]
			p.warn(fmt.Errorf("no m= line has a=mid:%s", *missing))
			continue
		}
		whole = append(whole, group)
	}
	p.session.Groups = whole
}

const firstDynamicType = 96

func (p *parser) read() error {
	if strings.Contains(p.line.value, notUnicode) {
		p.warn(errors.New("has characters that cannot be read: save the description as UTF-8"))
	}
	if p.line.kind == 'a' && p.line.fault == nil {
		return p.attribute()
	}
	fields := strings.Fields(p.line.value)
	if p.line.kind == 'm' {
		return p.startMedia(fields)
	}
	if p.line.fault != nil {
		return p.line.fault
	}
	switch p.line.kind {
	case 'v':
		if p.media != &p.shared {
			return errSecondDescription
		}
		if p.line.value != "0" {
			return errors.New("only version 0 exists")
		}
	case 'o':
		return p.origin(fields)
	case 's':
		p.session.Name = strings.Join(fields, " ")
	case 't':
		d, err := unmarshal(pionName, "t="+strings.Join(fields, " "))
		if err != nil || len(fields) != 2 {
			return errors.New("is not t=<start> <stop>")
		}
		p.session.Start = d.TimeDescriptions[0].Timing.StartTime
		p.session.Stop = d.TimeDescriptions[0].Timing.StopTime
	case 'c':
		return p.connection(fields)
	case 'b':
		return p.bandwidth()
	case 'i', 'u', 'e', 'p', 'r', 'z', 'k': // nothing here acts on these
	default:
		return errors.New("is of a type that SDP does not have")
	}
	return nil
}

// Pion's errors do not say where they are, so it gets one line at a time,
// behind as much of a description as that line needs.
const (
	pionVersion = "v=0\n"
	pionName    = pionVersion + "o=- 0 0 IN IP4 0.0.0.0\ns=-\n"
	pionTiming  = pionName + "t=0 0\n"
)

func unmarshal(before, text string) (*pion.SessionDescription, error) {
	var d pion.SessionDescription
	return &d, d.UnmarshalString(before + text + "\n")
}

func (p *parser) origin(fields []string) error {
	if len(fields) == 6 {
		d, err := unmarshal(pionVersion, "o="+strings.ToUpper(strings.Join(fields, " ")))
		if host := strings.ToLower(fields[5]); err == nil && isHost(host) {
			p.session.ID = d.Origin.SessionID
			p.session.Version = d.Origin.SessionVersion
			p.session.Origin = host
			return nil
		}
	}
	return errors.New("is not o=<user> <id> <version> IN IP4|IP6 <host>")
}

func (p *parser) connection(fields []string) error {
	d, err := unmarshal(pionName, "c="+strings.ToUpper(strings.Join(fields, " ")))
	if err != nil || len(fields) != 3 {
		return errors.New("is not c=IN IP4|IP6 <host>")
	}
	parts := strings.Split(strings.ToLower(fields[2]), "/")
	c := Connection{Host: parts[0]}
	if !isHost(c.Host) {
		return fmt.Errorf("%.50q is neither an address nor a host name", c.Host)
	}
	if len(parts) > 1 && d.ConnectionInformation.AddressType == "IP4" && c.IsMulticast() {
		ttl, err := number("the TTL", parts[1], 0, 255)
		if err != nil { // A receiver needs only the address.
			p.warn(err)
		}
		c.TTL = uint8(ttl)
	}
	p.media.Connection = c
	return nil
}

var hostName = regexp.MustCompile(`^[\w.-]*[A-Za-z][\w.-]*$`)

func isHost(host string) bool {
	if addr, err := netip.ParseAddr(host); err == nil {
		return addr.Zone() == ""
	}
	return hostName.MatchString(host)
}

// startMedia begins the section of an m= line, whether or not that can be used.
// The attributes of a bad line must not fall to the line before it.
func (p *parser) startMedia(fields []string) error {
	if len(p.session.Media) == maxItems {
		return tooMany(maxItems, "m= lines")
	}
	if err := p.repeat(p.shared.inheritedSize()); err != nil {
		return err
	}
	p.session.Media = append(p.session.Media, p.shared)
	p.media = &p.session.Media[len(p.session.Media)-1]
	p.media.Extensions = slices.Clone(p.shared.Extensions)
	err := p.line.fault
	if err == nil {
		err = p.mediaName(fields)
	}
	p.skipping = err != nil
	if p.skipping {
		p.skipMedia(fields)
		p.cause = p.line.fail(err)
	}
	return err
}

func (p *parser) mediaName(fields []string) error {
	if len(fields) < 4 {
		return errors.New("is not m=<media> <port> <protocol> <formats>")
	}
	m := p.media
	m.Type = strings.ToLower(fields[0])
	m.Protocol = strings.ToUpper(fields[2])
	text, _, _ := strings.Cut(fields[1], "/")
	port, err := number("the port", text, 0, 65535)
	if err != nil {
		return err
	}
	m.Port = int(port)
	if _, err := unmarshal(pionTiming, fmt.Sprintf("m=%s %s %s 0", m.Type, fields[1], m.Protocol)); err != nil {
		return fmt.Errorf("has an unknown media type or protocol, or a bad port count (%w)", err)
	}
	if !strings.Contains(m.Protocol, "RTP") {
		m.Tokens = fields[3:]
		return nil
	}
	var bad error
	for _, text := range fields[3:] {
		pt, err := number("the payload type", text, 0, 127)
		if err != nil {
			bad = err
		} else if m.format(uint8(pt)) == nil {
			m.Formats = append(m.Formats, Format{PayloadType: uint8(pt)})
		}
	}
	if bad != nil && len(m.Formats) > 0 { // the other formats are of use
		p.warn(bad)
		return nil
	}
	return bad
}

// skipMedia makes the current line a rejected one that can be written again. The
// format of such a line means nothing, but there must be one (RFC 3264 section 6).
func (p *parser) skipMedia(fields []string) {
	p.skippedMedia++
	m := p.media
	m.Type = "application"
	m.Port = 0
	m.Protocol = "RTP/AVP"
	m.Tokens = []string{"0"}
	if p.line.fault != nil {
		return
	}
	if len(fields) > 0 && isToken(fields[0]) {
		m.Type = strings.ToLower(fields[0])
	}
	if len(fields) > 2 && protocol.MatchString(fields[2]) {
		m.Protocol = strings.ToUpper(fields[2])
	}
}

var protocol = regexp.MustCompile(`^[\w-]+(/[\w-]+)*$`)

func (p *parser) warn(err error) {
	err = p.line.fail(err)
	if p.cause == nil {
		p.cause = err
	}
	if len(p.session.Warnings) < maxItems {
		p.session.Warnings = append(p.session.Warnings, err)
	}
}

func number(what, text string, low, high uint64) (uint64, error) {
	n, err := strconv.ParseUint(text, 10, 64)
	if err != nil || n < low || n > high {
		return 0, fmt.Errorf("%s is %.20q, not an integer from %d to %d", what, text, low, high)
	}
	return n, nil
}
