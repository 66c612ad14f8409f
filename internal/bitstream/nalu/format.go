package nalu

import (
	"math"

	"gortp/internal/bitstream/bits"
)

// Ratio is a fraction in lowest terms. The zero Ratio means "not stated".
type Ratio struct{ Num, Den int }

// NewRatio reduces num/den, and rounds it if its terms exceed 31 bits.
func NewRatio(num, den uint64) Ratio {
	for num != 0 && den != 0 {
		a := num
		b := den
		for b != 0 {
			a, b = b, a%b
		}
		num /= a
		den /= a
		if max(num, den) <= math.MaxInt32 {
			return Ratio{int(num), int(den)}
		}
		num /= 2
		den /= 2
	}
	return Ratio{}
}

// IsPictureRate tells a rate of pictures from none, and from that of a clock, which some streams state instead.
func (r Ratio) IsPictureRate() bool {
	const slowest, fastest = 1.0 / 3600, 1000
	perSecond := float64(r.Num) / float64(r.Den)
	return perSecond >= slowest && perSecond <= fastest
}

// Scan says how pictures relate to fields.
type Scan uint8

// The scans.
const (
	Progressive      Scan = iota // or not stated
	InterlacedFrames             // each picture has two fields
	Fields                       // each picture is one field
)

// Chroma is chroma_format_idc.
type Chroma uint8

// The chroma formats.
const (
	Chroma400 Chroma = iota
	Chroma420
	Chroma422
	Chroma444
)

func (c Chroma) String() string { return [...]string{"4:0:0", "4:2:0", "4:2:2", "4:4:4"}[c&3] }

// Colour describes a colour space in the code points of H.273.
type Colour struct {
	Present                     bool
	Primaries, Transfer, Matrix uint8
	FullRange                   bool
}

// Limits that no level of any codec reaches.
const (
	MaxDimension = 1<<16 - 1
	MaxReorder   = 16
)

// Format is what a sequence parameter set says about its pictures.
type Format struct {
	Width, Height          int // after cropping
	Chroma                 Chroma
	LumaDepth, ChromaDepth int
	Rate                   Ratio // pictures a second
	PixelAspect            Ratio
	Colour                 Colour
	Scan                   Scan
	// Display is from SEI messages, so only an Analyzer's formats have it.
	Display Display
	// Sublayers is how many there are at most, or 0 if the codec does not tell.
	Sublayers int
	// Profile, Tier and Level are spelled as in GStreamer's caps, and are empty
	// when there is no name for them.
	Profile, Tier, Level string
	// Reorder bounds how many pictures can precede a picture in decoding order
	// and follow it in output order.
	Reorder int
}

// Crop reads the left, right, top and bottom offsets of a conformance window,
// which count chroma samples, and takes them off the size.
func (f *Format) Crop(r *bits.Reader) {
	x := r.UEMax(MaxDimension) + r.UEMax(MaxDimension)
	y := r.UEMax(MaxDimension) + r.UEMax(MaxDimension)
	if f.Chroma == Chroma420 || f.Chroma == Chroma422 {
		x *= 2
	}
	if f.Chroma == Chroma420 {
		y *= 2
	}
	if x >= f.Width || y >= f.Height {
		r.Fail(bits.ErrRange)
		return
	}
	f.Width -= x
	f.Height -= y
}

// ReadSize reads a width and a height, each ue(v).
func (f *Format) ReadSize(r *bits.Reader) {
	f.Width = r.UEMax(MaxDimension)
	f.Height = r.UEMax(MaxDimension)
	if f.Width == 0 || f.Height == 0 {
		r.Fail(bits.ErrRange)
	}
}

// aspects is indexed by SampleAspectRatio (H.273 section 8.6).
var aspects = [...]Ratio{
	{}, {1, 1}, {12, 11}, {10, 11}, {16, 11}, {40, 33}, {24, 11}, {20, 11}, {32, 11},
	{80, 33}, {18, 11}, {15, 11}, {64, 33}, {160, 99}, {4, 3}, {3, 2}, {2, 1},
}

// ReadPixelAspect reads aspect_ratio_idc and the size that may follow it.
func (f *Format) ReadPixelAspect(r *bits.Reader) {
	switch idc := int(r.Bits(8)); {
	case idc < len(aspects):
		f.PixelAspect = aspects[idc]
	case idc == 255:
		f.PixelAspect = NewRatio(uint64(r.Bits(16)), uint64(r.Bits(16)))
	}
}

// ReadColour reads the three code points of a colour description.
func (f *Format) ReadColour(r *bits.Reader) {
	c := &f.Colour
	c.Present = true
	c.Primaries = uint8(r.Bits(8))
	c.Transfer = uint8(r.Bits(8))
	c.Matrix = uint8(r.Bits(8))
}
