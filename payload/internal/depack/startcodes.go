package depack

import (
	"gortp/internal/bitstream/nalu"
	"gortp/payload"
	"gortp/payload/internal/reuse"
	"gortp/payload/internal/wire"
)

// startCodeHeader is what the first bytes of a start code read as. No codec allows it.
const startCodeHeader nalu.Header = 0

// maxSearch is how far a unit is searched for its first start code. A longer one
// then goes straight into the frame, and is not held twice.
const maxSearch = 256 << 10

// startCodes is the stage that takes out the start codes that cameras leave before
// a unit, or between units that they send as one. It does not search slices, which
// are nearly all of a stream, until it has found units joined elsewhere.
type startCodes struct {
	format *wire.Format
	report *Report
	next   unitSink

	// found lasts as long as the sender.
	found bool
	// gathered has the unit being built if that must be searched, and is empty otherwise.
	gathered []byte
	head     head
	parts    [][]byte
}

func (s *startCodes) reset() {
	s.found = false
	s.gathered = reuse.Emptied(s.gathered)
}

func (s *startCodes) isSuspect(h *head) bool {
	switch {
	case h.header == startCodeHeader:
		return true
	case s.format.Framing != nalu.AnnexB:
		return false // without emulation prevention, those bytes may be data
	case h.kind.IsSlice() && !s.found && !beginsWithZeros(h.body):
		return false
	default:
		return !h.whole || nalu.IndexStartCode(h.body) >= 0
	}
}

func beginsWithZeros(body []byte) bool { return len(body) >= 2 && body[0]|body[1] == 0 }

func (s *startCodes) begin(h *head) {
	if !s.isSuspect(h) {
		s.next.begin(h)
		return
	}
	s.head = *h
	s.head.body = nil
	s.gathered = append(h.header.Append(s.gathered), h.body...)
	s.next.expect(&s.head)
}

func (s *startCodes) write(data []byte) {
	if len(s.gathered) == 0 {
		s.next.write(data)
		return
	}
	before := len(s.gathered)
	s.gathered = append(s.gathered, data...)
	if before < maxSearch && len(s.gathered) >= maxSearch && s.head.kind != nalu.Unspecified && nalu.IndexStartCode(s.gathered) < 0 {
		s.head.body = s.gathered[nalu.HeaderSize:]
		s.next.begin(&s.head)
		s.gathered = s.gathered[:0]
	}
}

func (s *startCodes) end(flags nalu.Header) {
	if len(s.gathered) == 0 {
		s.next.end(flags)
		return
	}
	s.parts = s.format.WithoutStartCodes(s.parts[:0], s.gathered)
	if len(s.parts) > 1 {
		s.found = true
	}
	at := s.head.at
	don := s.head.don
	for _, part := range s.parts {
		if len(part) < nalu.HeaderSize || s.format.Kind(nalu.HeaderOf(part)) == nalu.Unspecified {
			s.report.drop(payload.Malformed, errPacketType)
			continue
		}
		s.head = headOf(s.format.Codec, part, at)
		s.head.don = don
		s.next.begin(&s.head)
		s.next.end(flags)
	}
	s.gathered = reuse.Emptied(s.gathered)
}

func (s *startCodes) abort() {
	if len(s.gathered) == 0 {
		s.next.abort()
	}
	s.gathered = reuse.Emptied(s.gathered)
}

func (s *startCodes) frame() *frameBuffer {
	if len(s.gathered) > 0 {
		return nil
	}
	return s.next.frame()
}

func (s *startCodes) expect(h *head)             { s.next.expect(h) }
func (s *startCodes) mark(timestamp uint32)      { s.next.mark(timestamp) }
func (s *startCodes) lose()                      { s.next.lose() }
func (s *startCodes) announce(units []nalu.Unit) { s.next.announce(units) }
