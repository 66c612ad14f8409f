package session

import (
	"slices"
	"strconv"

	"gortp/internal/rtpstream"
	"gortp/payload"
	"gortp/payload/formats"
	"gortp/sdp"
)

// Format is a payload type that can be received.
type Format struct {
	PayloadType uint8
	// Media is the type of its m= line.
	Media string
	// Encoding is in upper case. EncodingParams is the third part of a=rtpmap.
	Encoding, EncodingParams string
	ClockRate                rtpstream.Rate
	// Parameters are all that its depacketizer needs.
	Parameters payload.Parameters
	// BySource has the Parameters of each source with an "a=ssrc:N fmtp:" line.
	BySource map[uint32]payload.Parameters
	// Ours is nil for a format that gortp does not depacketize.
	Ours *formats.Format

	// nack, pli and fir are the requests that the sender takes (RFC 4585 and RFC 5104).
	nack, pli, fir bool
	// repairType is the payload type of its retransmissions (RFC 4588), if it has one.
	repairType    uint8
	hasRepairType bool
}

// auxiliary are the encodings that go along with a line's media.
var auxiliary = []string{"RTX", "RED", "ULPFEC", "FLEXFEC", "FLEXFEC-03", "CN", "TELEPHONE-EVENT"}

func formatsOf(m *sdp.Media) (all []*Format) {
	for _, offered := range m.Formats {
		offered = offered.Named()
		if offered.ClockRate <= 0 || slices.Contains(auxiliary, offered.Encoding) {
			continue
		}
		f := &Format{
			PayloadType: offered.PayloadType, Media: m.Type, Encoding: offered.Encoding, EncodingParams: offered.EncodingParams,
			ClockRate: rtpstream.Rate(offered.ClockRate), Ours: formats.Find(offered.Encoding),
			Parameters: offered.Declared(), BySource: map[uint32]payload.Parameters{},
		}
		for ssrc := range offered.Sources {
			f.BySource[ssrc] = offered.DeclaredFor(ssrc)
		}
		f.repairType, f.hasRepairType = repairTypeOf(m, offered)
		takes := func(feedback string) bool { return slices.Contains(offered.Feedback, feedback) }
		f.nack, f.pli, f.fir = takes("nack"), takes("nack pli"), takes("ccm fir")
		all = append(all, f)
	}
	return all
}

func redOf(m *sdp.Media) *Format {
	for _, offered := range m.Formats {
		if offered.Encoding == "RED" {
			f := &Format{PayloadType: offered.PayloadType}
			f.repairType, f.hasRepairType = repairTypeOf(m, offered)
			return f
		}
	}
	return nil
}

// forSource adds the parameter sets that are for one source alone (RFC 9328 section 7.3.2.3).
func (f *Format) forSource(ssrc uint32) *Format {
	own, ok := f.BySource[ssrc]
	if !ok {
		return f
	}
	f = new(*f)
	f.Parameters = own
	return f
}

// repairTypeOf finds the retransmission format of a format (RFC 4588 section 8.1).
func repairTypeOf(m *sdp.Media, original sdp.Format) (payloadType uint8, ok bool) {
	for _, f := range m.Formats {
		if f.Encoding == "RTX" && f.Parameters["apt"] == strconv.Itoa(int(original.PayloadType)) {
			return f.PayloadType, true
		}
	}
	return 0, false
}

// Format finds the format that has a payload type, for its packets or their
// retransmissions, or gives nil.
func (in *Incoming) Format(payloadType uint8) *Format {
	for _, f := range in.Formats {
		if f.has(payloadType) {
			return f
		}
	}
	if in.red != nil && in.red.has(payloadType) {
		return in.red
	}
	return nil
}

func (f *Format) has(payloadType uint8) bool {
	return f.PayloadType == payloadType || f.hasRepairType && f.repairType == payloadType
}
