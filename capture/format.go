package capture

import (
	"math"

	evcsyntax "gortp/internal/bitstream/evc"
	"gortp/internal/bitstream/nalu"
	v3csyntax "gortp/internal/bitstream/v3c"
	vvcsyntax "gortp/internal/bitstream/vvc"
	"gortp/payload"
	"gortp/payload/evc"
	"gortp/payload/nal"
	"gortp/payload/v3c"
	"gortp/payload/vp9"
	"gortp/payload/vvc"
)

// MaxFrameSize bounds a frame, and a de-packetization buffer, in bytes.
const MaxFrameSize = 32 << 20

// Codec is one of gortp's payload formats.
type Codec struct {
	// Name is for JSON, Title for people, and Encoding and Media for SDP and caps.
	Name, Title, Encoding, Media string
	// Extension is that of its files.
	Extension string
	// Syntax is nil for VP9, which has no NAL units. The functions below are nil with it.
	Syntax *nalu.Codec

	newDepacketizer func() *nal.Depacketizer
	newInspector    func(Format) *nal.Inspector
	// declare takes a session's parameters. The SDP's parser has warned of the bad ones.
	declare func(*Format, payload.Parameters)
}

// The codecs.
var (
	VVC = &Codec{
		Name: "vvc", Title: "VVC", Encoding: "H266", Media: "video", Extension: ".266", Syntax: vvcsyntax.Codec,
		newDepacketizer: vvc.NewDepacketizer,
		newInspector: func(f Format) *nal.Inspector {
			return vvc.NewInspector(vvc.Params{Params: nal.Params{MaxDONDiff: f.MaxDONDiff}})
		},
		declare: func(f *Format, parameters payload.Parameters) {
			p, _ := vvc.ParseParams(parameters)
			f.MaxDONDiff = p.MaxDONDiff
			f.OutOfBand = p.OutOfBand()
		},
	}
	EVC = &Codec{
		Name: "evc", Title: "EVC", Encoding: "EVC", Media: "video", Extension: ".evc", Syntax: evcsyntax.Codec,
		newDepacketizer: evc.NewDepacketizer,
		newInspector: func(f Format) *nal.Inspector {
			return evc.NewInspector(evc.Params{Params: nal.Params{MaxDONDiff: f.MaxDONDiff}})
		},
		declare: func(f *Format, parameters payload.Parameters) {
			p, _ := evc.ParseParams(parameters)
			f.MaxDONDiff = p.MaxDONDiff
			f.OutOfBand = p.OutOfBand()
		},
	}
	V3C = &Codec{
		Name: "v3c", Title: "V3C atlas", Encoding: "V3C", Media: "application", Extension: ".v3c", Syntax: v3csyntax.Codec,
		newDepacketizer: v3c.NewDepacketizer,
		newInspector: func(f Format) *nal.Inspector {
			return v3c.NewInspector(v3c.Params{MaxDONDiff: f.MaxDONDiff, TileIDPresence: f.TileIDs})
		},
		declare: func(f *Format, parameters payload.Parameters) {
			p, _ := v3c.ParseParams(parameters)
			f.MaxDONDiff = p.MaxDONDiff
			f.TileIDs = p.TileIDPresence
			f.OutOfBand = p.OutOfBand()
		},
	}
	VP9 = &Codec{Name: "vp9", Title: "VP9", Encoding: "VP9", Media: "video", Extension: ".ivf"}

	// Codecs are all of them.
	Codecs = []*Codec{VVC, EVC, V3C, VP9}
)

// NewAnalyzer follows the units of a codec that has a Syntax.
func (c *Codec) NewAnalyzer() nalu.Analyzer { return c.Syntax.NewTracker().(nalu.Analyzer) }

// Declare gives the format of a stream that has these parameters in its SDP.
func (c *Codec) Declare(parameters payload.Parameters) Format {
	f := Format{Codec: c, ClockRate: payload.ClockRate, Declared: true, Parameters: parameters}
	if c.declare != nil {
		c.declare(&f, parameters)
	}
	return f
}

// Format is what a stream carries, by its payloads or by the SDP.
type Format struct {
	// Codec is nil if it is none of gortp's. Reason then says what it seems to be.
	Codec  *Codec
	Reason string
	// ClockRate is 0 if it is not known.
	ClockRate int

	// Declared says that the SDP describes the stream, with these Parameters.
	Declared   bool
	Parameters payload.Parameters
	// Conflict, if set, says how the payloads contradict the SDP.
	Conflict string

	// MaxDONDiff is above 0 for an interleaved stream. Unless it is Declared,
	// it is an estimate with room to spare.
	MaxDONDiff int
	TileIDs    v3c.TileIDPresence
	// OutOfBand are the NAL units in the SDP.
	OutOfBand [][]byte
}

// NewInspector reads the packets of a NAL format.
func (f Format) NewInspector() *nal.Inspector { return f.Codec.newInspector(f) }

// NewNALDepacketizer receives a NAL format.
func (f Format) NewNALDepacketizer() *nal.Depacketizer {
	d := f.Codec.newDepacketizer()
	d.MaxDONDiff = f.MaxDONDiff
	d.TileIDPresence = uint8(f.TileIDs)
	d.MaxFrameSize = MaxFrameSize
	d.DepackBufCap = MaxFrameSize
	d.KeepBeforeKeyframe = true
	_ = d.SetOutOfBand(f.OutOfBand) // it skips the bad ones, whose pictures then lack their sets
	return d
}

// UnitOf gives one of a nal.Frame's Units without its start code or length.
func UnitOf(framed []byte) []byte { return framed[nalu.Length4.PrefixSize():] }

// NewVP9Depacketizer receives VP9.
func NewVP9Depacketizer() *vp9.Depacketizer {
	return &vp9.Depacketizer{MaxFrameSize: MaxFrameSize, KeepBeforeKeyframe: true}
}

// DONSpread measures sprop-max-don-diff: the furthest that a unit comes after
// one that follows it in decoding order (RFC 9328 section 7.2).
type DONSpread struct {
	Max int

	// running is false before the first unit. Interrupt resets it.
	running bool
	highest uint16
}

// Add takes each unit's decoding order number, and gives how far behind it is.
func (s *DONSpread) Add(don uint16) int {
	behind := int(int16(s.highest - don))
	if !s.running || behind < 0 {
		s.running = true
		s.highest = don
		return 0
	}
	s.Max = min(max(s.Max, behind), math.MaxInt16)
	return behind
}

// Interrupt says that the numbers may start anew.
func (s *DONSpread) Interrupt() { s.running = false }
