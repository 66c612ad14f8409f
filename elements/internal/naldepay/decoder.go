package naldepay

import (
	"runtime"
	"time"

	"gortp/internal/gst"
	"gortp/internal/rtpstream"
	"gortp/payload/nal"
)

// maxFrameContexts is the most pictures that FFmpeg's VVC decoder works on at once. It takes one for each processor.
const maxFrameContexts = 16

// decoderDelay is the latency that a decoder downstream has and does not report. avdec_h266 holds all the pictures
// that it works on, so with many processors a sink would drop nearly all of a live stream as late.
type decoderDelay struct {
	pictures int
	peak     rtpstream.Peak
}

func (d *decoderDelay) find(src gst.Pad) {
	d.pictures = 0
	for element := range src.Downstream {
		if element.IsA("avdec_h266") {
			d.pictures = min(runtime.NumCPU(), maxFrameContexts) - 1
		}
	}
}

func (d *decoderDelay) at(frame *nal.Frame) time.Duration {
	if d.pictures == 0 {
		return 0
	}
	return d.peak.Add(time.Duration(d.pictures)*frame.Duration, frame.DTS)
}
