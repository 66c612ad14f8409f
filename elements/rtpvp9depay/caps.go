package rtpvp9depay

import (
	"strconv"

	"gortp/internal/gst"
	"gortp/payload/vp9"
)

func capsOf(f vp9.Format) gst.Structure {
	fields := gst.Fields{
		"alignment": gst.String("super-frame"),
		"framerate": gst.Fraction{Num: 0, Den: 1},
		"profile":   gst.String(strconv.Itoa(int(f.Profile))),
	}
	if f.Width > 0 {
		fields["width"] = gst.Int(f.Width)
		fields["height"] = gst.Int(f.Height)
	}
	if f.BitDepth > 0 {
		fields["bit-depth-luma"] = gst.Uint(f.BitDepth)
		fields["bit-depth-chroma"] = gst.Uint(f.BitDepth)
		fields["chroma-format"] = gst.String(f.Chroma)
		// VP9 does not say where chroma samples lie, but mp4mux 1.22 crashes without the field.
		fields["chroma-site"] = gst.String("unknown")
	}
	return gst.Structure{Name: mediaType, Fields: fields}
}
