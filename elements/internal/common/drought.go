package common

import (
	"fmt"

	"github.com/pion/rtp"

	"gortp/payload"
)

const (
	// A drought is long once it has lasted this many ticks and pictures, which a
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
	Cause(*Drought) (cause string, wrong bool)
}

// Drought is what has come since a usable frame last went out.
type Drought struct {
	packets, pictures    int
	first, last          uint32 // timestamps
	signs                [signs]int
	lost                 uint64
	neededKey, delivered bool
	dropped              uint32 // a bit for each payload.Reason
	explained            bool
}

// Saw reports whether a packet has shown a sign.
func (d *Drought) Saw(sign Sign) bool { return d.signs[sign] > 0 }

// Judged reports whether the depacketizer has got as far as a frame.
func (d *Drought) Judged() bool { return d.neededKey || d.delivered }

// HadLoss reports whether packets were lost.
func (d *Drought) HadLoss() bool { return d.lost > 0 }

// Dropped reports whether anything was dropped for a reason.
func (d *Drought) Dropped(reason payload.Reason) bool { return d.dropped&(1<<reason) != 0 }

func (d *Drought) drop(reason payload.Reason) { d.dropped |= 1 << reason }

func (d *Drought) count(timestamp uint32) {
	if d.packets == 0 {
		d.first = timestamp
	}
	if d.packets == 0 || timestamp != d.last {
		d.pictures++
	}
	d.packets++
	d.last = timestamp
}

func (d *Drought) isLong() bool {
	ticks := int64(int32(d.last - d.first))
	return d.pictures >= leastPictures && max(ticks, -ticks) >= longTicks || d.packets >= manyPackets
}

// isForeign allows for a few damaged packets. Most packets of another codec can
// pass for the right one, so it does not take many.
func (d *Drought) isForeign() bool {
	foreign := d.signs[ForeignSign]
	return foreign >= 3 && foreign*20 >= d.packets
}

// KeyFrameCure is what to try when no key frame comes.
const KeyFrameCure = "Have the sender make key frames more often, or let requests for them reach it over RTCP"

// OtherCodec is the cause for packets that are not of a codec.
func OtherCodec(codec string) string {
	return fmt.Sprintf("they do not look like %s. Check the sender's codec against encoding-name in the caps", codec)
}

// cause is "" where nothing may be wrong, or another warning has told of it.
func (d *Drought) cause(examiner Examiner) string {
	if d.isForeign() {
		return OtherCodec(examiner.Codec())
	}
	if d.Dropped(payload.TooLarge) || d.Dropped(payload.Layer) && !d.Judged() {
		return ""
	}
	switch cause, wrong := examiner.Cause(d); {
	case cause != "" || !wrong:
		return cause
	case d.lost*4 > uint64(d.packets), d.HadLoss() && d.Saw(KeyFrameSign):
		return fmt.Sprintf("%d packets were lost, which leaves too little whole. Raise buffer-size on udpsrc, or lower the bit rate", d.lost)
	case !d.Saw(KeyFrameSign):
		return "no key frame has come yet. " + KeyFrameCure
	default:
		return "no key frame has come whole. " + KeyFrameCure
	}
}
