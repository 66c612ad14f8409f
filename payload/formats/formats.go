// Package formats describes each payload format once: its names, the rules of its
// parameters, and how to send, receive and forward it. Code that treats the formats
// alike reads this table. The package may change from one release to the next.
package formats

import (
	"slices"
	"strings"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/volume"
	"gortp/payload"
	"gortp/payload/forward"
)

// Description is what is known of a payload format without carrying it.
type Description struct {
	// Name is for JSON, and Title for people.
	Name, Title string
	// Encoding is the name in RTP caps, in upper case. Spelling, if set, is how the
	// specification writes it in a=rtpmap.
	Encoding, Spelling string
	// Media is the type of its m= line, and MediaType names the caps of its frames.
	Media, MediaType string
	// Extension is that of its files, with the dot.
	Extension string
	// Syntax describes its NAL units. It is nil for VP9, which has none.
	Syntax *nalu.Codec
	Rules
}

// Format is a payload format that gortp carries.
type Format struct {
	Description
	Payload
}

// Payload sends, receives and forwards one format. Its methods take a session's
// parameters, and count the bad ones as absent.
type Payload interface {
	// NewPacketizer starts a stream whose payloads have at most maxPayload bytes.
	NewPacketizer(maxPayload int) payload.Packetizer
	// NewDepacketizer starts a stream to receive.
	NewDepacketizer(payload.Parameters, Receiver) payload.Depacketizer
	Forwarder
	// Thinned tells how the description of a stream changes when only a part of it is sent.
	Thinned(payload.Parameters, forward.Stream) Changes
}

// Forwarder selects the layers of one format.
type Forwarder interface {
	// NewFilter starts a stream to forward. The error is forward.ErrInterleaved.
	NewFilter(payload.Parameters) (*forward.Filter, error)
	// RenewFilter gives changed parameters to a filter of this format. It reports
	// false if the packets now have another syntax, which takes a new filter.
	RenewFilter(*forward.Filter, payload.Parameters) bool
}

// Receiver takes what a depacketizer gives. A function that is nil is not called.
type Receiver struct {
	OnFrame          func(Frame)
	OnKeyframeNeeded func()
	OnWarning        func(payload.Reason, error)
	// WaitForKeyframe holds back the frames that may depend on missing data.
	WaitForKeyframe bool
}

// Frame is an access unit or a superframe.
type Frame struct {
	// Data is valid until OnFrame returns.
	Data []byte
	payload.Timing
	Timestamp uint32
	// Key says that decoding can start here, and Discontinuous that data is missing before or in the frame.
	Key, Discontinuous bool
}

// Changes is how the description of a thinned stream differs from that of the whole.
type Changes struct {
	// Parameters have new values. An empty value removes its parameter.
	Parameters payload.Parameters
	// FrameRate says that the frame rate may be lower.
	FrameRate bool
}

// All are the formats that gortp carries.
var All = []*Format{VVC, EVC, V3C, VP9}

// Find gives the format of an encoding name in any letter case, or nil.
func Find(encoding string) *Format {
	i := slices.IndexFunc(All, func(f *Format) bool { return strings.EqualFold(f.Encoding, encoding) })
	if i < 0 {
		return nil
	}
	return All[i]
}

// Describe is Find for the formats of V3C video components too. An unknown
// encoding name gives a Description with nothing in it.
func Describe(encoding string) *Description {
	if f := Find(encoding); f != nil {
		return &f.Description
	}
	if codec, ok := ComponentCodec(encoding); ok {
		return OfComponent(codec)
	}
	return &Description{}
}

var components = []*Description{
	volume.AtlasCodec: &V3C.Description, volume.H264: H264, volume.H265: H265, volume.H266: &VVC.Description,
}

// OfComponent gives the format in which a V3C component is sent.
func OfComponent(codec volume.Codec) *Description { return components[codec] }

// ComponentCodec gives the codec of a V3C component that has an encoding name or a MediaType.
func ComponentCodec(name string) (codec volume.Codec, ok bool) {
	i := slices.IndexFunc(components, func(d *Description) bool { return strings.EqualFold(d.Encoding, name) || d.MediaType == name })
	return volume.Codec(max(i, 0)), i >= 0
}

// OfMediaType gives the format in which frames with caps of this name are sent, or nil.
func OfMediaType(name string) *Description {
	if codec, ok := ComponentCodec(name); ok {
		return OfComponent(codec)
	}
	if i := slices.IndexFunc(All, func(f *Format) bool { return f.MediaType == name }); i >= 0 {
		return &All[i].Description
	}
	return nil
}
