// Package editlist keeps mp4mux from hiding the leading pictures that a VVC stream begins with.
//
// The muxer starts a track's edit list at the PTS of its first sample, whatever follows. That
// sample is the key frame, and its leading pictures are shown before it. No choice of timestamps
// mends that, so such a stream gets a placeholder sample in front, with the PTS of its earliest picture.
package editlist

import (
	"bytes"
	"errors"
	"math"
	"slices"
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/vvc"
	"gortp/internal/gst"
)

// maxHeld is more than the leading pictures of the longest group that encoders make.
const maxHeld = 128

// placeholder is a filler unit, which decoders discard. FFmpeg cannot copy a sample of no bytes to MPEG-TS.
var placeholder = nalu.Length4.Append(nil, []byte{0, vvc.TypeFiller<<3 | 1, 0x80})

// IsPlaceholder reports whether a sample is one that a Start has added.
func IsPlaceholder(sample []byte) bool { return bytes.Equal(sample, placeholder) }

// Start holds the first frames of a stream until the earliest PTS is known. The zero value holds none.
type Start struct {
	waiting  bool
	rate     gst.Fraction
	held     []frame
	earliest time.Duration
}

type frame struct {
	gst.Buffer
	push func(gst.Buffer) error
}

// Await begins to hold frames, if a pad leads to mp4mux or one of its kin. Their units must follow 4-byte lengths.
func (s *Start) Await(src gst.Pad, caps gst.Structure) {
	s.rate, _ = caps.Fields["framerate"].(gst.Fraction)
	for element := range src.Downstream {
		if element.IsA("GstBaseQTMux") {
			s.waiting = true
		}
	}
}

// Waiting reports whether the next frame must go to Hold.
func (s *Start) Waiting() bool { return s.waiting }

// Hold takes a frame and the means to send it. It sends all that it holds once no earlier picture can come.
func (s *Start) Hold(buffer gst.Buffer, push func(gst.Buffer) error) error {
	s.held = append(s.held, frame{buffer, push})
	at, key := buffer.Timing(), s.held[0].Timing()
	if len(s.held) == 1 {
		s.earliest = at.PTS
	}
	if at.PTS == gst.NoTime || at.DTS == gst.NoTime {
		return s.Release()
	}
	if at.PTS < s.earliest && !isSkipped(buffer) {
		s.earliest = at.PTS
	}
	// Only a key frame's second field can come between it and its leading pictures (H.266 section 7.4.2.2).
	trailing := at.PTS > key.PTS && len(s.held) > 2
	if trailing || at.DTS >= s.earliest || len(s.held) == maxHeld {
		return s.Release()
	}
	return nil
}

// isSkipped reports whether a frame is a RASL picture, which cannot be decoded and is rightly hidden.
func isSkipped(buffer gst.Buffer) bool {
	units, _ := nalu.Length4.Split(nil, buffer.Bytes())
	return slices.ContainsFunc(units, func(unit []byte) bool {
		return len(unit) >= nalu.HeaderSize && vvc.Codec.Kind(nalu.HeaderOf(unit)) == nalu.SkippedSlice
	})
}

// Release sends the frames that are held, if any, and ends the wait. It is due before new caps, and at a gap or the end.
func (s *Start) Release() (err error) {
	if len(s.held) == 0 {
		return nil
	}
	held := s.held
	if key := held[0]; s.earliest < key.Timing().PTS {
		held = slices.Insert(held, 0, frame{s.placeholderFor(key.Buffer, held[1].Buffer), key.push})
	}
	*s = Start{}
	for _, f := range held {
		if err == nil || errors.Is(err, gst.NotLinked) {
			err = f.push(f.Buffer)
		} else {
			f.Unref()
		}
	}
	return err
}

// placeholderFor takes the key frame's DTS, and moves that on a little, since no time may be left before it.
func (s *Start) placeholderFor(key, next gst.Buffer) gst.Buffer {
	at := Align(gst.Timing{PTS: s.earliest, DTS: key.Timing().DTS}, s.rate)
	duration := max(min(time.Millisecond, (next.Timing().DTS-at.DTS)/2), 0)
	sample := gst.NewBuffer(placeholder)
	sample.SetTiming(at)
	sample.SetDuration(duration)
	key.SetTiming(gst.Timing{PTS: key.Timing().PTS, DTS: at.DTS + duration})
	return sample
}

// Discard drops the frames that are held, as at a flush. The wait goes on.
func (s *Start) Discard() {
	for _, f := range s.held {
		f.Unref()
	}
	s.held = nil
}

// Align moves a key frame's DTS to a whole number of mp4mux's ticks before its PTS. The muxer rounds
// the two times and their distance one by one, and unless they agree its edit list hides the picture.
// Its tick is a hundredth of a picture period, or a 1001th at rates such as 30000/1001.
func Align(at gst.Timing, rate gst.Fraction) gst.Timing {
	if rate.Num <= 0 || at.DTS == gst.NoTime || at.PTS <= at.DTS {
		return at
	}
	perSecond := float64(rate.Num)
	if rate.Den != 1001 {
		perSecond = math.Max(math.Floor(100*perSecond/float64(rate.Den)), 1)
	}
	ticks := math.Floor((at.PTS - at.DTS + time.Microsecond).Seconds() * perSecond)
	at.DTS = max(at.DTS, at.PTS-time.Duration(math.Ceil(ticks/perSecond*float64(time.Second))))
	return at
}
