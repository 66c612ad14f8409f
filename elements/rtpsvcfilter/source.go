package rtpsvcfilter

import (
	"github.com/pion/rtp"

	"gortp/internal/rtpstream"
)

// source tells the video's packets from others on the pad. As in the depayloaders,
// the video has the payload type of the caps once that has come, and until then the
// one with the most bytes. No packet waits for that choice.
type source struct {
	// These describe the last packet of the video.
	known       bool
	payloadType uint8
	ssrc        uint32

	tally rtpstream.TypeTally
}

// isVideo takes each packet, with the payload type of the caps or rtpstream.AnyType.
func (s *source) isVideo(p *rtp.Packet, announced int) bool {
	if int(p.PayloadType) != announced {
		if s.known && int(s.payloadType) == announced {
			return false
		}
		s.tally.Add(p.PayloadType, len(p.Payload))
		if p.PayloadType != s.tally.Busiest() {
			return false
		}
	}
	s.known, s.payloadType, s.ssrc = true, p.PayloadType, p.SSRC
	return true
}
