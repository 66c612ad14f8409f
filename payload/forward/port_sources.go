package forward

import "slices"

const (
	// maxSources bounds the SSRCs that a Port remembers.
	maxSources = 256
	// Each of a source's first maxCredits packets keeps it for so many more packets of the
	// port. So stray packets push each other out, and not a stream that is running.
	credit, maxCredits = 128, 64
)

// source is one SSRC on a port. It is on trial until it has a video or repairs one.
type source struct {
	ssrc uint32
	// credits counts its packets up to maxCredits, and keptUntil is a time on the table's clock.
	credits, keptUntil int64

	video   *video
	repairs repairStream
	trial   trial
}

// sourceTable has the sources that were heard last.
type sourceTable struct {
	all    map[uint32]*source
	videos []*video
	// last had the last packet, and clock counts the packets.
	last  *source
	clock int64
}

func (t *sourceTable) find(ssrc uint32) *source {
	if t.last != nil && t.last.ssrc == ssrc {
		return t.last
	}
	return t.all[ssrc]
}

// use gives the source of a packet. If that is new, a video may have been forgotten for it.
func (t *sourceTable) use(ssrc uint32) (s *source, forgotten *video) {
	if s = t.find(ssrc); s == nil {
		s, forgotten = t.add(ssrc)
	}
	t.last = s
	t.clock++
	s.credits = min(s.credits+1, maxCredits)
	s.keptUntil = t.clock + credit*s.credits
	return s, forgotten
}

func (t *sourceTable) add(ssrc uint32) (s *source, forgotten *video) {
	if t.all == nil {
		t.all = map[uint32]*source{}
	}
	if len(t.all) == maxSources {
		forgotten = t.removeOne()
	}
	s = &source{ssrc: ssrc}
	t.all[ssrc] = s
	return s, forgotten
}

func (t *sourceTable) removeOne() *video {
	var first *source
	for _, s := range t.all {
		if first == nil || s.keptUntil < first.keptUntil {
			first = s
		}
	}
	delete(t.all, first.ssrc)
	t.videos = slices.DeleteFunc(t.videos, func(v *video) bool { return v == first.video })
	return first.video
}

func (t *sourceTable) addVideo(s *source, v *video) {
	s.video = v
	t.videos = append(t.videos, v)
}
