package common

import (
	"encoding/base64"
	"fmt"
	"strconv"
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

// Parameters reads media-type parameters from the fixed fields of caps. A value
// of the wrong type is kept as text, so that it is used or reported.
func Parameters(caps gst.Structure) payload.Parameters {
	p := make(payload.Parameters, len(caps.Fields))
	for name := range caps.Fields {
		if text, ok := textOf(caps, name); ok {
			p[strings.ToLower(strings.TrimSpace(name))] = text
		}
	}
	return p
}

func textOf(caps gst.Structure, name string) (text string, fixed bool) {
	switch value := caps.Fields[name].(type) {
	case gst.Bool:
		return strconv.FormatBool(bool(value)), true
	case gst.Fraction:
		return strconv.FormatFloat(float64(value.Num)/float64(value.Den), 'g', -1, 64), true
	case gst.Bytes:
		return base64.StdEncoding.EncodeToString(value), true
	case gst.Serialized:
		return value.Text, !strings.HasPrefix(value.Text, "[") // a range leaves the choice to us
	}
	return caps.Text(name)
}

// Fields writes media-type parameters as strings, since GStreamer's SDP writer
// drops other types.
func Fields(p payload.Parameters) gst.Fields {
	fields := make(gst.Fields, len(p))
	for name, value := range p {
		fields[name] = gst.String(value)
	}
	return fields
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
