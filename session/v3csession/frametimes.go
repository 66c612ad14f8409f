package v3csession

import (
	"slices"
	"strconv"
	"time"

	syntax "gortp/internal/bitstream/v3c"
	"gortp/session"
)

const (
	// shortestPeriod is taken for the time between pictures where the description states no rate.
	shortestPeriod = time.Second / 120
	// longestPeriod bounds a stated one.
	longestPeriod = 100 * time.Millisecond
	// keptTimes is how many pictures one component may be ahead of another, and still give it their times.
	keptTimes = 512
)

// frameTimes gives the pictures of one volumetric frame one time. Live sources each stamp their
// frames by their own start and their own delays, so a sender's times may differ by a part of a frame.
type frameTimes struct {
	// frame is the time between volumetric frames, and picture the least between two pictures of a component.
	frame, picture time.Duration
	given          []time.Duration
}

func newFrameTimes(plan *Plan) frameTimes {
	f := frameTimes{frame: session.Never, picture: session.Never}
	for _, c := range plan.Components {
		maps := 1
		if i := slices.IndexFunc(plan.Set.Components, func(d syntax.Component) bool { return d.Header == c.Header }); i >= 0 {
			maps = plan.Set.Components[i].Maps
		}
		for _, in := range c.Streams {
			for _, a := range in.Media.Attributes {
				if rate, _ := strconv.ParseFloat(a.Value, 64); a.Key == "framerate" && rate > 0 {
					period := time.Duration(min(float64(time.Second)/rate, float64(longestPeriod)))
					f.frame, f.picture = min(f.frame, period*time.Duration(maps)), min(f.picture, period)
				}
			}
		}
	}
	if f.frame == session.Never {
		return frameTimes{frame: shortestPeriod, picture: shortestPeriod}
	}
	return f
}

// share gives the time that another component has had for the same picture, or else pts itself.
// The component's last picture has had the time last.
func (f *frameTimes) share(pts, last time.Duration) time.Duration {
	for _, t := range slices.Backward(f.given) {
		if (t-pts).Abs() < f.picture/4 && t != last {
			return t
		}
	}
	f.given = append(f.given[max(len(f.given)+1-keptTimes, 0):], pts)
	return pts
}
