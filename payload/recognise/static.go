package recognise

import (
	"cmp"
	"fmt"
)

// staticTypes are the common ones of RFC 3551 section 6.
var staticTypes = map[uint8]struct {
	name      string
	clockRate int
}{
	0: {"PCMU audio", 8000}, 3: {"GSM audio", 8000}, 4: {"G.723 audio", 8000}, 8: {"PCMA audio", 8000},
	9: {"G.722 audio", 8000}, 10: {"L16 audio", 44100}, 11: {"L16 audio", 44100}, 13: {"comfort noise", 8000},
	14: {"MPEG audio", 90000}, 18: {"G.729 audio", 8000}, 26: {"JPEG", 90000}, 31: {"H.261", 90000},
	32: {"MPEG video", 90000}, 33: {"an MPEG transport stream", 90000}, 34: {"H.263", 90000},
}

// StaticClockRate gives the clock rate of a common static payload type, and 0 for any other.
func StaticClockRate(payloadType uint8) int { return staticTypes[payloadType].clockRate }

func ofStaticType(payloadType uint8) Verdict {
	const lastAudioType = 23
	static := staticTypes[payloadType]
	reason := fmt.Sprintf("payload type %d stands for %s", payloadType, cmp.Or(static.name, "another codec"))
	return Verdict{Reason: reason, ClockRate: static.clockRate, NoVideo: payloadType <= lastAudioType}
}
