// Package sequence applies rtpstream's sequence rules for a depacketizer, which
// takes packets only in order, and counts what it misses.
package sequence

import (
	"github.com/pion/rtp"

	"gortp/internal/rtpstream"
	"gortp/payload"
)

// Receiver takes the packets that are to be used.
type Receiver interface {
	Receive(*rtp.Packet, payload.Timing, rtpstream.Place)
}

// Follower drops late and stray packets. The zero value is ready for use.
type Follower struct {
	rtpstream.Sequence
	suspect   *rtp.Packet
	suspectAt payload.Timing
}

// Push takes the next packet, and keeps no reference to it.
func (f *Follower) Push(p *rtp.Packet, at payload.Timing, stats *payload.Stats, next Receiver) {
	place := f.Next(&p.Header)
	if place.Dismissed {
		stats.Dropped[payload.Late]++
	}
	switch place.Step {
	case rtpstream.Behind:
		stats.Dropped[payload.Late]++
	case rtpstream.Suspect:
		f.suspect = p.Clone()
		f.suspectAt = at
	case rtpstream.Confirmed:
		f.Push(f.suspect, f.suspectAt, stats, next)
		f.Push(p, at, stats, next)
	default:
		stats.Lost += uint64(place.Missing)
		next.Receive(p, at, place)
	}
}

// Flush drops a packet whose jump the end of the stream has left unconfirmed.
func (f *Follower) Flush(stats *payload.Stats) {
	if f.Dismiss() {
		stats.Dropped[payload.Late]++
	}
}
