package depack

import (
	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/paramsets"
)

// parameterSets is the stage that stores the sets of every access unit, also of
// one that will be dropped. The stages after it read its feed.
type parameterSets struct {
	feed paramsets.Feed
	next accessUnitSink
	// gaps is the count of the last access unit.
	gaps uint64
}

func (s *parameterSets) reset() {
	s.feed.Doubt()
	s.feed.RepeatAnnounced()
}

func (s *parameterSets) announce(units []nalu.Unit) { s.feed.Announce(units) }

func (s *parameterSets) push(au *accessUnit) {
	if au.gaps != s.gaps {
		s.gaps = au.gaps
		s.feed.Doubt()
	}
	s.feed.Observe(au.units)
	if au.harm&oversized == 0 {
		s.next.push(au)
	}
	if au.harm&(holed|damaged) != 0 {
		s.feed.Doubt() // what was lost may have replaced the access unit's own
	}
}
