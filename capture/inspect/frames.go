package inspect

import (
	"math"
	"math/bits"
	"slices"

	"gortp/payload"
)

// rateSample is how many frames the frame rate is taken from.
const rateSample = 1024

// frameStats sums up the frames of a stream.
type frameStats struct {
	timelines *timelines
	bars      series

	count, keys       int
	firstKey, lastKey position
	earliest, latest  int64
	times             []int64 // of the first frames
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

func (s *frameStats) add(frame event) {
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
