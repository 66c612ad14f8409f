package common

import (
	"fmt"

	"github.com/pion/rtp"

	"gortp/internal/rtpstream"
	"gortp/payload"
)

const (
	// A stall is long once it has lasted this many ticks and pictures, which a
	// join to a stream with a key frame every two seconds does not.
	longTicks     = 3 * payload.ClockRate
	leastPictures = 8
	// manyPackets stands in for them where the timestamps do not move.
	manyPackets = 20000
)

// Sign is what one packet shows of the stream.
type Sign uint8

// The signs.
const (
	NoSign       Sign = iota
	ForeignSign       // no sender of this format would send it
	PictureSign       // it has coded data of a picture
	KeyFrameSign      // of a key picture
	signs
)

// Examiner is a format's knowledge of why a stream can give nothing.
type Examiner interface {
	Examine(*rtp.Packet) Sign
	// Codec names the format.
	Codec() string
	// Cause gives a cause and cure that are the format's own, or "" for the usual
	// ones. It reports false if nothing may be wrong.
	Cause(*Stall) (cause string, wrong bool)
}

// Stall is what has come since a usable frame last went out.
type Stall struct {
	packets, pictures    int
	first, last          uint32 // timestamps
	signs                [signs]int
	lost                 uint64
	neededKey, delivered bool
	dropped              uint32 // a bit for each payload.Reason
	explained            bool
}

// Saw reports whether a packet has shown a sign.
func (s *Stall) Saw(sign Sign) bool { return s.signs[sign] > 0 }

// Judged reports whether the depacketizer has got as far as a frame.
func (s *Stall) Judged() bool { return s.neededKey || s.delivered }

// Dropped reports whether anything was dropped for a reason.
func (s *Stall) Dropped(reason payload.Reason) bool { return s.dropped&(1<<reason) != 0 }

func (s *Stall) drop(reason payload.Reason) { s.dropped |= 1 << reason }

func (s *Stall) count(timestamp uint32) {
	if s.packets == 0 {
		s.first = timestamp
	}
	if s.packets == 0 || timestamp != s.last {
		s.pictures++
	}
	s.packets++
	s.last = timestamp
}

func (s *Stall) isLong() bool {
	return s.pictures >= leastPictures && rtpstream.Between(s.first, s.last).Abs() >= longTicks || s.packets >= manyPackets
}

// isForeign allows for a few damaged packets. Most packets of another codec can
// pass for the right one, so it does not take many.
func (s *Stall) isForeign() bool {
	foreign := s.signs[ForeignSign]
	return foreign >= 3 && foreign*20 >= s.packets
}

// KeyFrameCure is what to try when no key frame comes.
const KeyFrameCure = "Have the sender make key frames more often, or let requests for them reach it over RTCP"

// OtherCodec is the cause for packets that are not of a codec.
func OtherCodec(codec string) string {
	return fmt.Sprintf("they do not look like %s. Check the sender's codec against encoding-name in the caps", codec)
}

// cause is "" where nothing may be wrong, or another warning has told of it.
func (s *Stall) cause(examiner Examiner) string {
	if s.isForeign() {
		return OtherCodec(examiner.Codec())
	}
	if s.Dropped(payload.TooLarge) || s.Dropped(payload.Layer) && !s.Judged() {
		return ""
	}
	switch cause, wrong := examiner.Cause(s); {
	case !wrong:
		return ""
	case s.lost > 0 && !s.Dropped(payload.Malformed): // they may have held all that seems to be missing
		return fmt.Sprintf("%d packets were lost, and no key frame has come whole. "+
			"Raise buffer-size on udpsrc, lower the bit rate, or have lost packets sent again", s.lost)
	case cause != "":
		return cause
	case !s.Saw(KeyFrameSign):
		return "no key frame has come yet. " + KeyFrameCure
	default:
		return "no key frame has come whole. " + KeyFrameCure
	}
}
