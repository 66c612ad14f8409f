// Package videocaps writes what a NAL stream says of its pictures as caps, for the parsers and the depayloaders.
package videocaps

import (
	"fmt"
	"math"
	"strconv"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/gst"
)

// RateAssumed names the field which says that the timestamps follow framerate, but that nothing has stated it.
const RateAssumed = "framerate-assumed"

// SetFormat writes the fields that h265parse would, leaving those that the format does not state.
// The rate is the caller's to write, since the stream's own may not hold.
func SetFormat(fields gst.Fields, f *nalu.Format) {
	fields["width"] = gst.Int(f.Width)
	fields["height"] = gst.Int(f.Height)
	if f.Scan == nalu.Fields {
		fields["height"] = gst.Int(2 * f.Height) // caps have the size of a frame
	}
	if f.Scan != nalu.Progressive {
		// Also for fields: "alternate" needs a caps feature, without which avdec_h266 stalls.
		fields["interlace-mode"] = gst.String("interleaved")
	}
	fields["bit-depth-luma"] = gst.Uint(f.LumaDepth)
	fields["bit-depth-chroma"] = gst.Uint(f.ChromaDepth)
	for name, text := range map[string]string{
		"profile": f.Profile, "tier": f.Tier, "level": f.Level,
		"chroma-format": f.Chroma.String(), "colorimetry": colorimetry(f.Colour, f.Display.Transfer),
		"mastering-display-info": masteringDisplay(f.Display.Mastering), "content-light-level": lightLevel(f.Display.LightLevel),
	} {
		if text != "" {
			fields[name] = gst.String(text)
		}
	}
	if f.PixelAspect.Num > 0 {
		fields["pixel-aspect-ratio"] = Fraction(f.PixelAspect)
	}
}

func masteringDisplay(m nalu.MasteringDisplay) string {
	if m == (nalu.MasteringDisplay{}) {
		return ""
	}
	return fmt.Sprintf("%d:%d:%d:%d:%d:%d:%d:%d:%d:%d",
		m.Red.X, m.Red.Y, m.Green.X, m.Green.Y, m.Blue.X, m.Blue.Y, m.White.X, m.White.Y, m.MaxLuminance, m.MinLuminance)
}

func lightLevel(l nalu.LightLevel) string {
	if !l.Present {
		return ""
	}
	return fmt.Sprintf("%d:%d", l.Max, l.MaxAverage)
}

// Fraction spells a ratio for caps. One that is not stated is 0/1.
func Fraction(r nalu.Ratio) gst.Fraction {
	return gst.Fraction{Num: int32(r.Num), Den: int32(max(r.Den, 1))}
}

// ParseRate reads the decimal of a=framerate (RFC 8866 section 6.13), in which 29.97 stands for 30000/1001.
func ParseRate(text string) nalu.Ratio {
	if text == "" {
		return nalu.Ratio{}
	}
	rate, _ := strconv.ParseFloat(text, 64)
	if !(rate > 0 && rate < math.MaxInt32) {
		return nalu.Ratio{}
	}
	if whole := math.Round(rate); whole > 0 && whole != rate && math.Abs(rate-whole/1.001) < 0.005 {
		return nalu.NewRatio(uint64(whole)*1000, 1001)
	}
	return nalu.NewRatio(uint64(math.Round(rate*1000)), 1000)
}

// These give GStreamer's enum values for the code points of H.273. 0 is unknown.
var (
	matrices  = map[uint8]int{0: 1, 1: 3, 4: 2, 5: 4, 6: 4, 7: 5, 9: 6}
	transfers = map[uint8]int{1: 5, 4: 4, 5: 8, 6: 16, 7: 6, 8: 1, 9: 9, 10: 10, 13: 7, 14: 13, 15: 11, 16: 14, 18: 15}
	primaries = map[uint8]int{1: 1, 4: 2, 5: 3, 6: 4, 7: 5, 8: 6, 9: 7, 10: 9, 11: 10, 12: 11, 22: 12}
)

var colorimetryNames = map[string]string{
	"2:4:16:4": "bt601", "2:3:5:1": "bt709", "2:5:6:5": "smpte240m", "1:1:7:1": "sRGB",
	"2:6:11:7": "bt2020", "2:6:13:7": "bt2020-10", "2:6:14:7": "bt2100-pq", "2:6:15:7": "bt2100-hlg",
}

func colorimetry(c nalu.Colour, preferredTransfer uint8) string {
	if _, known := transfers[preferredTransfer]; known {
		if !c.Present {
			const unspecified = 2
			c = nalu.Colour{Present: true, Primaries: unspecified, Matrix: unspecified, FullRange: c.FullRange}
		}
		c.Transfer = preferredTransfer
	}
	if !c.Present {
		return ""
	}
	colourRange := 2
	if c.FullRange {
		colourRange = 1
	}
	text := fmt.Sprintf("%d:%d:%d:%d", colourRange, matrices[c.Matrix], transfers[c.Transfer], primaries[c.Primaries])
	if name, ok := colorimetryNames[text]; ok {
		return name
	}
	return text
}
