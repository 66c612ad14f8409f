package inspect

import (
	"math"
	"math/bits"
	"slices"

	"gortp/payload"
)

// rateSample is how many frames the frame rate of a reordered stream is taken from.
const rateSample = 1024

// frameStats sums up the frames of a stream.
type frameStats struct {
	timelines *timelines
	bars      series

	count, keys       int
	firstKey, lastKey position
	earliest, latest  int64
	times             []int64 // of the first frames
	// steps counts those from a frame to the next, with no loss or pause between. They take stepTicks together.
	steps               int
	stepTicks, lastStep int64
	// reordered says that a frame has come after a later one.
	reordered bool
	// temporal and spatial have a bit for each layer that has had a frame.
	temporal, spatial uint64
}

// position is a frame's time, and the number of frames before it.
type position struct {
	frames int
	ticks  int64
}

// rank gives the place of a spatial layer in a bar, and notes the layer.
func (s *frameStats) rank(layer uint8) int {
	s.spatial |= 1 << layer
	return min(bits.OnesCount64(s.spatial&(1<<layer-1)), stackedLayers-1)
}

func (s *frameStats) add(frame mark, afterLoss bool) {
	if step := frame.ticks - s.latest; s.count > 0 {
		s.reordered = s.reordered || step < 0
		if !afterLoss && step <= max(payload.ClockRate, 4*s.lastStep) {
			s.steps++
			s.stepTicks += step
		}
		s.lastStep = step
	}
	if s.count == 0 || frame.ticks < s.earliest {
		s.earliest = frame.ticks
	}
	if s.count == 0 || frame.ticks > s.latest {
		s.latest = frame.ticks
	}
	if frame.key {
		if s.keys == 0 {
			s.firstKey = position{s.count, frame.ticks}
		}
		s.lastKey = position{s.count, frame.ticks}
		s.keys++
	}
	s.count++
	s.temporal |= 1 << frame.temporal
	if len(s.times) < rateSample {
		s.times = append(s.times, frame.ticks)
	}
	frame.count = 1
	s.timelines.add(&s.bars, frame)
}

// keyInterval is the mean number of frames from one key frame to the next, or 0.
// Time counts the frames that were lost, and those that a key frame has overtaken.
func (s *frameStats) keyInterval() float64 {
	byTime := math.Round(float64(s.lastKey.ticks-s.firstKey.ticks) / payload.ClockRate * s.rate())
	return max(float64(s.lastKey.frames-s.firstKey.frames), byTime) / float64(max(s.keys-1, 1))
}

// rate is in frames a second, or 0. It leaves out the steps that losses and pauses make.
func (s *frameStats) rate() float64 {
	if s.reordered || s.stepTicks <= 0 {
		return s.usualRate()
	}
	return payload.ClockRate * float64(s.steps) / float64(s.stepTicks)
}

// usualRate is for frames whose order does not show where others were lost. It takes any long step for a loss.
func (s *frameStats) usualRate() float64 {
	times := slices.Compact(slices.Sorted(slices.Values(s.times)))
	if len(times) < 2 {
		return 0
	}
	steps := make([]int64, len(times)-1)
	for i := range steps {
		steps[i] = times[i+1] - times[i]
	}
	slices.Sort(steps)
	longest := steps[(len(steps)-1)/2] * 7 / 4
	var sum, count float64
	for _, step := range steps {
		if step <= longest {
			sum += float64(step)
			count++
		}
	}
	framesPerTimestamp := float64(len(s.times)) / float64(len(times))
	return payload.ClockRate * count / sum * framesPerTimestamp
}

// seconds is how long the frames play, or 0 if their timestamps do not tell.
func (s *frameStats) seconds() float64 {
	rate := s.rate()
	if rate == 0 {
		return 0
	}
	return max(float64(s.latest-s.earliest)/payload.ClockRate+1/rate, float64(min(s.count, rateSample))/rate)
}
