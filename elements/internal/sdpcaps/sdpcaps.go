// Package sdpcaps turns the fields of application/x-rtp caps into an
// SDP media description, by the conventions of GStreamer's SDP library.
package sdpcaps

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"gortp/payload"
	"gortp/sdp"
)

// Fields are the fields of caps, with their values as text.
type Fields = map[string]string

// notParameters are the fields that GStreamer keeps for itself. Keys for SRTP
// are among them, and must not reach a file.
var (
	notParameters = strings.Fields(`media payload clock-rate encoding-name encoding-params ssrc timestamp-offset seqnum-offset
		clock-base seqnum-base npt-start npt-stop play-speed play-scale onvif-mode rtx-payload rtx-ssrc rtx-seqnum-offset`)
	notParameterPrefixes = []string{"srtp-", "srtcp-", "ssrc-", "rid-", "x-gst-"}
)

// Media describes a stream, but for its address and port. A field whose text
// would change the meaning of the description is left out, with a warning.
func Media(fields Fields) (m sdp.Media, warnings []error, err error) {
	pt, ptErr := strconv.ParseUint(fields["payload"], 10, 7)
	rate, rateErr := strconv.Atoi(fields["clock-rate"])
	switch {
	case fields["media"] == "" || ptErr != nil:
		return m, nil, errors.New("the caps need a media field and a payload from 0 to 127")
	case (pt >= 96 || fields["encoding-name"] != "") && (fields["encoding-name"] == "" || rateErr != nil):
		return m, nil, errors.New("the caps need encoding-name and clock-rate fields")
	}
	format := sdp.Format{PayloadType: uint8(pt), Encoding: fields["encoding-name"], ClockRate: rate, EncodingParams: fields["encoding-params"]}
	blank := func() sdp.Media { return sdp.Media{Type: fields["media"], Formats: []sdp.Format{format}} }
	m = blank()
	if err := check(m); err != nil {
		return m, nil, err
	}
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		trial := blank()
		add(&trial, name, fields[name])
		if err := check(trial); err != nil {
			warnings = append(warnings, fmt.Errorf("the caps field %q is left out: %w", name, err))
			continue
		}
		add(&m, name, fields[name])
	}
	return m, warnings, nil
}

func check(m sdp.Media) error {
	_, err := (&sdp.Session{Media: []sdp.Media{m}}).Marshal()
	return err
}

func add(m *sdp.Media, name, value string) {
	if name == "rtx-payload" {
		addRetransmission(m, value)
	}
	f := &m.Formats[0]
	if slices.Contains(notParameters, name) || slices.ContainsFunc(notParameterPrefixes, func(p string) bool { return strings.HasPrefix(name, p) }) {
		return
	}
	if attribute, ok := strings.CutPrefix(name, "a-"); ok {
		addAttribute(m, attribute, value)
	} else if strings.HasPrefix(name, "x-") {
		addAttribute(m, name, value)
	} else if kind, ok := strings.CutPrefix(name, "rtcp-fb-"); ok {
		addFeedback(m, kind, value)
	} else if id, ok := strings.CutPrefix(name, "extmap-"); ok {
		n, _ := strconv.Atoi(id) // 0 is refused on writing
		m.Extensions = append(m.Extensions, extension(n, value))
	} else {
		if f.Parameters == nil {
			f.Parameters = payload.Parameters{}
		}
		f.Parameters[name] = strings.ReplaceAll(strings.Trim(value, " "), ", ", ",")
	}
}

func addAttribute(m *sdp.Media, name, value string) {
	switch name {
	case "v3cfmtp":
		m.V3C = payload.ParseParameters(value)
	case "mid":
		m.MID = value
	case "framesize": // 3GPP TS 26.234 puts the payload type first
		m.Attributes = append(m.Attributes, sdp.Attribute{Key: name, Value: fmt.Sprint(m.Formats[0].PayloadType, " ", value)})
	case "group", "bundle-only", "sendrecv", "sendonly", "recvonly", "inactive":
		// These come from the description that a relayed stream arrived by.
	default:
		m.Attributes = append(m.Attributes, sdp.Attribute{Key: name, Value: value})
	}
}

func addFeedback(m *sdp.Media, kind, value string) {
	if on, err := strconv.ParseBool(value); err == nil && !on {
		return
	}
	if strings.HasPrefix(kind, "nack-") || strings.HasPrefix(kind, "ccm-") {
		kind = strings.Replace(kind, "-", " ", 1)
	}
	m.Protocol = "RTP/AVPF"
	if f := &m.Formats[0]; !slices.Contains(f.Feedback, kind) {
		f.Feedback = append(f.Feedback, kind)
	}
}

// addRetransmission describes what rtprtxsend sends, and the NACKs that it answers (RFC 4588 section 8.8).
func addRetransmission(m *sdp.Media, payloadType string) {
	original := m.Formats[0]
	number, err := strconv.ParseUint(payloadType, 10, 7)
	if err != nil || uint8(number) == original.PayloadType {
		return
	}
	addFeedback(m, "nack", "true")
	m.Formats = append(m.Formats, sdp.Format{
		PayloadType: uint8(number), Encoding: "rtx", ClockRate: original.ClockRate,
		Parameters: payload.Parameters{"apt": strconv.Itoa(int(original.PayloadType))},
	})
}

// extension reads a URI, or the array <direction, URI, attributes> with its items set apart by tabs.
func extension(id int, value string) sdp.Extension {
	parts := strings.Split(value, "\t")
	if len(parts) != 3 {
		return sdp.Extension{ID: id, URI: value}
	}
	e := sdp.Extension{ID: id, URI: parts[1], Attributes: parts[2]}
	for d := sdp.SendRecv; d <= sdp.Inactive; d++ {
		if d.String() == parts[0] {
			e.Direction = d
		}
	}
	return e
}
