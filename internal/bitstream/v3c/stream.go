package v3c

import (
	"bytes"
	"errors"
	"fmt"
	"math/bits"

	"gortp/internal/bitstream/nalu"
)

// Errors that reading a sample stream gives.
var (
	ErrNotV3C    = errors.New("not a V3C sample stream")
	ErrTruncated = errors.New("the V3C sample stream is cut off")
	ErrTooLarge  = errors.New("a V3C size limit is passed")
	// ErrPrestandard is the likely cause when early units make no sense.
	ErrPrestandard = errors.New("the stream is damaged, or from an encoder older than the final standard " +
		"(ISO/IEC 23090-5:2021); encode it again with a current one")
)

// maxParameterSetSize is what the 16-bit lengths of a Config can hold.
const maxParameterSetSize = 1<<16 - 1

// StreamHeader is the byte that starts a V3C or NAL sample stream (annexes C and D).
func StreamHeader(sizes nalu.Framing) byte { return byte(sizes-1) << 5 }

func framingOf(header byte) nalu.Framing { return nalu.Framing(header>>5 + 1) }

// Splitter cuts a sample stream (annex C) into units, and goes on into another that
// is joined to its end. Its memory follows the bytes that have arrived, whatever a size field claims.
type Splitter struct {
	// MaxUnitSize bounds a unit, in bytes.
	MaxUnitSize int
	// Ended says that no more will be written.
	Ended bool

	// Position is that of the next unit. Before the first Write, it may be set to one that a Splitter has had.
	Position

	data   []byte // what has not been given out
	memory []byte // what data lies in
}

// Position is a place between two units of a sample stream.
type Position struct {
	Offset int64
	// Joins counts the sample streams that have begun after the first.
	Joins int

	sizes nalu.Framing // zero until the stream is recognised
}

const (
	// maxIdle bounds the memory that a Splitter keeps from one unit for the next.
	maxIdle = 4 << 20
	// A unit's size is believed once one part in so many has arrived.
	believedAt = 256
)

// Write adds bytes, cut anywhere. It may overwrite the units that Next has given.
func (s *Splitter) Write(data []byte) {
	if need := len(s.data) + len(data); need > cap(s.data) {
		if need > cap(s.memory) {
			s.memory = make([]byte, 0, s.capacityFor(len(data)))
		}
		s.data = append(s.memory, s.data...)
	}
	s.data = append(s.data, data...)
}

// capacityFor makes room for a large unit in one step, since doubling would leave as much garbage again.
func (s *Splitter) capacityFor(more int) int {
	if start := int(s.sizes); start > 0 && len(s.data) >= start {
		size := readSize(s.data[:start])
		if size > uint64(len(s.data)) && size <= uint64(s.MaxUnitSize) && size/believedAt <= uint64(len(s.data)) {
			return start + int(size) + more
		}
	}
	return 2*len(s.data) + more
}

// Next gives the next unit, if it is whole.
func (s *Splitter) Next() (unit Unit, ok bool, err error) {
	_, size, err := s.Peek()
	start := int(s.sizes)
	end := start + size
	if size == 0 || end > len(s.data) {
		return Unit{}, false, err
	}
	unit = unitOf(s.data[start:end:end])
	s.skip(end)
	if cap(s.memory) > maxIdle {
		s.data = bytes.Clone(s.data)
		s.memory = nil
	}
	return unit, true, nil
}

// Peek gives the header and the size of the next unit, which need not be whole. The size is 0 until they have arrived.
func (s *Splitter) Peek() (Header, int, error) {
	if s.sizes == 0 {
		if len(s.data) < 1+8+HeaderSize {
			return Header{}, 0, nil
		}
		if !startsStream(s.data) {
			return Header{}, 0, notV3C(s.data)
		}
		s.sizes = framingOf(s.data[0])
		s.skip(1)
	}
	if s.atJoin() {
		s.Joins++
		s.sizes = framingOf(s.data[0])
		s.skip(1)
	}
	start := int(s.sizes)
	if len(s.data) < start {
		return Header{}, 0, nil
	}
	size := readSize(s.data[:start])
	valid := size >= HeaderSize && size <= uint64(s.MaxUnitSize)
	switch {
	case !valid && len(s.data) < joinSize && !s.Ended:
		// It may yet prove to be a join.
	case size < HeaderSize:
		return Header{}, 0, fmt.Errorf("the stream is damaged: the V3C unit at byte %d has %d bytes, less than its header",
			s.Offset, size)
	case size > uint64(s.MaxUnitSize):
		return Header{}, 0, fmt.Errorf("%w: the unit at byte %d claims %d bytes, and the limit is %d",
			ErrTooLarge, s.Offset, size, s.MaxUnitSize)
	case len(s.data) >= start+HeaderSize:
		return unitOf(s.data[start:]).Header, int(size), nil
	}
	return Header{}, 0, nil
}

// Rest says whether the stream may end here, once Next has no more. If not, it
// also gives what there is of the last unit, which may have no payload. It keeps none of that.
func (s *Splitter) Rest() (Unit, error) {
	defer func() { s.data, s.memory = nil, nil }()
	switch start := int(s.sizes); {
	case s.sizes == 0 && len(s.data) == 0:
		return Unit{}, fmt.Errorf("%w: the input is empty", ErrNotV3C)
	case s.sizes == 0:
		return Unit{}, fmt.Errorf("%w: the input has only %d bytes", ErrNotV3C, len(s.data))
	case len(s.data) == 0:
		return Unit{}, nil
	case len(s.data) < start+HeaderSize:
		return Unit{}, fmt.Errorf("%w inside the header of the unit at byte %d", ErrTruncated, s.Offset)
	default:
		unit := unitOf(s.data[start:])
		return unit, fmt.Errorf("%w: the %v unit at byte %d has %d of its %d bytes",
			ErrTruncated, unit.Header.Type, s.Offset, len(s.data)-start, readSize(s.data[:start]))
	}
}

func (s *Splitter) skip(n int) {
	s.data = s.data[n:]
	s.Offset += int64(n)
}

// joinSize is how many bytes it can take to recognise a join.
const joinSize = 1 + 8 + HeaderSize + profileSize

// atJoin reports whether another sample stream begins here. Its header byte could be
// the start of a size, so the parameter set after it must have the run of ones that
// profile_tier_level() reserves. The header of a stream with one-byte sizes, a zero, cannot
// be told from the size of a parameter set.
func (s *Splitter) atJoin() bool {
	if !startsStream(s.data) || s.data[0] == 0 {
		return false
	}
	profile := s.data[1+int(framingOf(s.data[0]))+HeaderSize:]
	return len(profile) >= profileSize && profile[5]&0x0f == 0x0f && profile[6] == 0xff
}

func unitOf(data []byte) Unit {
	return Unit{ParseHeader([HeaderSize]byte(data)), data[HeaderSize:]}
}

func readSize(field []byte) (size uint64) {
	for _, b := range field {
		size = size<<8 | uint64(b)
	}
	return size
}

// startsStream reports whether data has a stream header and then the header of
// a parameter set unit.
func startsStream(data []byte) bool {
	if len(data) == 0 || data[0]&31 != 0 {
		return false
	}
	start := 1 + int(framingOf(data[0]))
	if len(data) < start+HeaderSize {
		return false
	}
	size := readSize(data[1:start])
	return size > HeaderSize+profileSize && size <= maxParameterSetSize && readSize(data[start:start+HeaderSize]) == 0
}

// Detect reports whether data is the start of a sample stream: a parameter set,
// then a unit that refers to it.
func Detect(data []byte) bool {
	s := Splitter{MaxUnitSize: maxParameterSetSize, data: data}
	unit, ok, _ := s.Next()
	if !ok || len(s.data) < int(s.sizes)+HeaderSize {
		return false
	}
	next := unitOf(s.data[s.sizes:]).Header
	if set, err := ParseParameterSet(unit.Payload); err == nil && next.ParameterSetID != set.ID {
		return false
	}
	return next.Type <= CommonAtlas && readSize(s.data[:s.sizes]) > HeaderSize
}

func notV3C(data []byte) error {
	what := "it does not begin with a V3C parameter set"
	switch head := data[:min(len(data), 64)]; {
	case bytes.HasPrefix(head[4:], []byte("ftyp")):
		what = "it is an MP4 file; extract the sample stream from it first"
	case bytes.HasPrefix(head, []byte{0, 0, 1}), bytes.HasPrefix(head, []byte{0, 0, 0, 1}):
		what = "it begins with a start code, as plain H.264, H.265 or H.266 video does; use that codec's parser"
	case !bytes.ContainsFunc(head, func(r rune) bool { return r < '\t' }):
		what = "it looks like text"
	}
	return fmt.Errorf("%w: %s", ErrNotV3C, what)
}

// MaxNALUnits bounds the NAL units in one V3C unit.
const MaxNALUnits = 1 << 18

// NALUnits splits the payload into the room of a list, without copying it. After those that are whole it
// gives what there is of one that is cut off, with nalu.ErrFraming.
func (u Unit) NALUnits(room [][]byte) (units [][]byte, partial []byte, err error) {
	units, data := room[:0], u.Payload
	width := int(nalu.Length4)
	if u.Header.Type.IsAtlas() && len(data) > 0 {
		width = int(framingOf(data[0]))
		data = data[1:]
	} else if len(data) >= 8 && readSize(data[4:8]) == 1 {
		return nil, nil, fmt.Errorf("its video has start codes in place of lengths: %w", ErrPrestandard)
	}
	for len(data) > 0 {
		if len(data) < width || readSize(data[:width]) > uint64(len(data)-width) {
			return units, data[min(width, len(data)):], fmt.Errorf("%w: a NAL unit runs past the V3C unit", nalu.ErrFraming)
		}
		if len(units) == MaxNALUnits {
			return nil, nil, fmt.Errorf("%w: it has more than %d NAL units", ErrTooLarge, MaxNALUnits)
		}
		end := width + int(readSize(data[:width]))
		units = append(units, data[width:end:end])
		data = data[end:]
	}
	return units, nil, nil
}

// UnitStart gives what goes before the NAL units of an atlas or video unit in a sample
// stream, and the framing that they must have.
func UnitStart(sizes nalu.Framing, h Header, units [][]byte) (start []byte, lengths nalu.Framing) {
	start = append(make([]byte, sizes), h.Bytes()...)
	lengths = nalu.Length4
	if h.Type.IsAtlas() {
		longest := 1
		for _, unit := range units {
			longest = max(longest, len(unit))
		}
		lengths = nalu.Framing((bits.Len(uint(longest)) + 7) / 8)
		start = append(start, StreamHeader(lengths))
	}
	sizes.PutPrefix(start, len(start)-int(sizes)+lengths.Size(units...))
	return start, lengths
}

// SetUnit gives the unit of a sample stream that holds a parameter set.
func SetUnit(sizes nalu.Framing, set []byte) []byte {
	return sizes.Append(nil, append(Header{}.Bytes(), set...))
}
