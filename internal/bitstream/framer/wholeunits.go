package framer

import "gortp/internal/bitstream/nalu"

// wholeUnits scans input that comes as whole units behind lengths, as MP4 has them.
type wholeUnits struct {
	*heads
	framing nalu.Framing
}

func (s *wholeUnits) scan(offset int64, data []byte) {
	err := s.framing.Each(data, func(unit []byte) {
		s.begin(offset, false)
		s.add(unit, true)
		offset += int64(s.framing.PrefixSize() + len(unit))
	})
	if err != nil {
		s.framer.damaged(offset)
	}
}

func (*wholeUnits) finish(offset int64) int64 { return offset }

// search has nothing to do, since each sample begins with a unit.
func (*wholeUnits) search() {}
