package common

import (
	"fmt"
	"strings"
	"time"

	"gortp/internal/gst"
	"gortp/payload"
)

// RTPCaps gives the template caps of an RTP pad.
func RTPCaps(media, encodingName string) string {
	return fmt.Sprintf("application/x-rtp, media=(string)%s, clock-rate=(int)%d, encoding-name=(string)%s",
		media, payload.ClockRate, encodingName)
}

// PayloaderCaps is RTPCaps with a dynamic payload type.
func PayloaderCaps(media, encodingName string) string {
	return RTPCaps(media, encodingName) + ", payload=(int)[ 96, 127 ]"
}

// Parameters reads media-type parameters from the fixed fields of caps.
func Parameters(caps gst.Structure) payload.Parameters {
	p := payload.Parameters{}
	for name := range caps.Fields {
		if text, ok := caps.Text(name); ok {
			p[strings.ToLower(strings.TrimSpace(name))] = text
		}
	}
	return p
}

// Fields writes media-type parameters as strings, since GStreamer's SDP writer
// drops other types.
func Fields(p payload.Parameters) gst.Fields {
	fields := gst.Fields{}
	for name, value := range p {
		fields[name] = gst.String(value)
	}
	return fields
}

// Sink is a payload.Sink that writes straight into a payloader's buffers.
type Sink struct {
	Payloader *gst.Payloader
	// Flags go on each packet.
	Flags gst.Flags
}

// Packet implements payload.Sink.
func (s *Sink) Packet(size int, marker bool, at payload.Timing) []byte {
	return s.Payloader.Packet(size, marker, gst.Timing(at), s.Flags)
}

// keyframeInterval is the least time between two requests: enough for a key
// frame to arrive, so that one loss does not cost several.
const keyframeInterval = 500 * time.Millisecond

// KeyframeRequests asks upstream for key frames at a limited rate.
type KeyframeRequests struct{ last time.Time }

// Request asks through a sink pad, unless it has just done so. Call it again for
// each frame while the need lasts: a request can be lost too.
func (k *KeyframeRequests) Request(sink gst.Pad, allHeaders bool) {
	if time.Since(k.last) >= keyframeInterval {
		k.last = time.Now()
		sink.PushEvent(gst.NewKeyUnitRequest(allHeaders))
	}
}

// InterleavingDelay estimates how long a NAL unit waits for maxDONDiff others,
// from the picture rate if that is known. Pictures of many units make it less,
// so the estimate stops at a second.
func InterleavingDelay(maxDONDiff int, rate float64) time.Duration {
	if !(rate > 0) {
		rate = 25
	}
	return time.Duration(min(float64(maxDONDiff)/rate, 1) * float64(time.Second))
}
