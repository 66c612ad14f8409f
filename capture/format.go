package capture

import (
	"gortp/internal/bitstream/nalu"
	"gortp/payload"
	"gortp/payload/formats"
	"gortp/payload/nal"
	"gortp/payload/vp9"
)

// MaxFrameSize bounds a frame, and a de-packetization buffer, in bytes.
const MaxFrameSize = 32 << 20

// Declare gives the format of a stream that has these parameters in its SDP.
// The SDP's parser has warned of the bad ones.
func Declare(codec *formats.Format, parameters payload.Parameters) Format {
	f := Format{Codec: codec, ClockRate: payload.ClockRate, Declared: true, Parameters: parameters}
	if n := codec.NAL(); n != nil {
		f.Session = n.ReadSession(parameters)
	}
	return f
}

// Format is what a stream carries, by its payloads or by the SDP.
type Format struct {
	// Codec is nil if it is none of gortp's. Reason then says what it seems to be.
	Codec  *formats.Format
	Reason string
	// ClockRate is 0 if it is not known.
	ClockRate int
	// RTX says that it has retransmissions, and NoVideo that it is audio or padding.
	RTX, NoVideo bool

	// Declared says that the SDP describes the stream, with these Parameters.
	Declared   bool
	Parameters payload.Parameters
	// Conflict, if set, says how the payloads contradict the SDP.
	Conflict string

	// Session is for a NAL format. Unless it is Declared, its MaxDONDiff is an
	// estimate with room to spare.
	formats.Session
}

// NewInspector reads the packets of a NAL format.
func (f Format) NewInspector() *nal.Inspector { return f.Codec.NAL().NewInspector(f.Session) }

// NewNALDepacketizer receives a NAL format.
func (f Format) NewNALDepacketizer() *nal.Depacketizer {
	d := f.Codec.NAL().NewNALDepacketizer(f.Session)
	d.MaxFrameSize = MaxFrameSize
	d.DepackBufCap = MaxFrameSize
	d.KeepBeforeKeyframe = true
	return d
}

// UnitOf gives one of a nal.Frame's Units without its start code or length.
func UnitOf(framed []byte) []byte { return framed[nalu.Length4.PrefixSize():] }

// NewVP9Depacketizer receives VP9.
func NewVP9Depacketizer() *vp9.Depacketizer {
	return &vp9.Depacketizer{MaxFrameSize: MaxFrameSize, KeepBeforeKeyframe: true}
}
