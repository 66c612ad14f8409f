package rtpstream

import "time"

// HeaderSize is the size of RTP's fixed header.
const HeaderSize = 12

// IsRTCP tells RTCP from RTP on a port that has both (RFC 5761 section 4). On any
// other port it also takes the marked packets of payload types 64 to 95 for RTCP.
func IsRTCP(data []byte) bool {
	return len(data) >= 2 && data[0]>>6 == 2 && data[1] >= 192 && data[1] <= 223
}

// keyframeInterval is the least time between two requests: enough for a key
// frame to arrive, so that one loss does not cost several.
const keyframeInterval = 500 * time.Millisecond

// KeyframeRequests spaces a receiver's requests for key frames. The zero value allows one at once.
type KeyframeRequests struct{ last time.Time }

// Allow reports whether a request may go now, and if so takes it as sent.
func (r *KeyframeRequests) Allow(now time.Time) bool {
	if !r.last.IsZero() && now.Sub(r.last) < keyframeInterval {
		return false
	}
	r.last = now
	return true
}
