package rtpstream

import (
	"fmt"
	"strings"
	"testing"

	"github.com/pion/rtp"
)

func header(number uint16, seconds float64) rtp.Header {
	return rtp.Header{SequenceNumber: number, Timestamp: uint32(int64(seconds * float64(Video)))}
}

func numbered(numbers ...uint16) (headers []rtp.Header) {
	for _, number := range numbers {
		headers = append(headers, header(number, 0))
	}
	return headers
}

func from(ssrc uint32, number uint16) rtp.Header {
	return rtp.Header{SSRC: ssrc, SequenceNumber: number}
}

// receiver uses a Sequence as a depacketizer does, and writes down what becomes of each packet.
type receiver struct {
	Sequence
	kept  rtp.Header
	story []string
}

func (r *receiver) offer(h rtp.Header) { r.obey(h, r.Next(&h)) }

func (r *receiver) obey(h rtp.Header, place Place) {
	if place.Dismissed {
		r.story = append(r.story, fmt.Sprint("stray:", r.kept.SequenceNumber))
	}
	if place.Missing > 0 {
		r.story = append(r.story, fmt.Sprint("lost:", place.Missing))
	}
	switch place.Step {
	case Suspect:
		r.kept = h
	case Confirmed:
		r.offer(r.kept)
		r.offer(h)
	default:
		word := map[Step]string{Behind: "behind:", First: "first:", Restart: "restart:", NewSource: "source:"}[place.Step]
		r.story = append(r.story, fmt.Sprint(word, uint16(place.Index)))
	}
}

func TestSequenceBelievesAJumpOnlyOnceItIsConfirmed(t *testing.T) {
	for _, c := range []struct {
		name    string
		reach   int
		headers []rtp.Header
		want    string
	}{
		{"in order across the wrap", 100, numbered(65535, 0, 1), "first:65535 0 1"},
		{"a short gap is loss at once", 100, numbered(1, 101), "first:1 lost:99 101"},
		{"duplicate and overtaken", 100, numbered(1, 3, 3, 2, 4), "first:1 lost:1 3 behind:3 behind:2 4"},
		{"as far behind as the reach", 100, numbered(200, 101, 100, 201), "first:200 behind:101 stray:100 201"},
		{"without a reach nothing is late", 0, numbered(5, 5, 6), "first:5 stray:5 6"},
		{"a stray far ahead", 100, numbered(1, 5001, 2), "first:1 stray:5001 2"},
		{"a stray a little ahead", 100, numbered(1, 102, 2), "first:1 stray:102 2"},
		{"a stray twice", 100, numbered(1, 5001, 5001, 2), "first:1 stray:5001 stray:5001 2"},
		{"two unrelated strays", 100, numbered(1, 5001, 5102, 2), "first:1 stray:5001 stray:5102 2"},
		{"neighbouring strays, apart", 100, numbered(1, 5001, 2, 5002, 3), "first:1 stray:5001 2 stray:5002 3"},
		{"a confirmed gap is loss", 100, numbered(1, 3001, 3002), "first:1 lost:2999 3001 3002"},
		{"a restart ahead", 100, numbered(1, 3002, 3003), "first:1 restart:3002 3003"},
		{"a restart behind", 100, numbered(500, 1, 2), "first:500 restart:1 2"},
		{"a restart that runs into the reach", 100, numbered(200, 100, 101), "first:200 restart:100 101"},
		{"a restart with loss", 100, numbered(1, 9000, 9100), "first:1 restart:9000 lost:99 9100"},
		{"a restart with reordering", 100, numbered(1, 9001, 9000), "first:1 restart:9001 behind:9000"},
		{"a late packet leaves the suspect", 100, numbered(9, 9000, 8, 9001), "first:9 behind:8 restart:9000 9001"},
		{"a long outage", 100, []rtp.Header{header(1, 0), header(9001, 4), header(9002, 4)}, "first:1 lost:8999 9001 9002"},
		{"a gap with later timestamps than an outage has", 100,
			[]rtp.Header{header(1, 0), header(1001, 3600), header(1002, 3600)}, "first:1 restart:1001 1002"},
		{"a gap with earlier timestamps", 100,
			[]rtp.Header{header(1, 60), header(1001, 0), header(1002, 0)}, "first:1 restart:1001 1002"},
		{"far behind, with a near timestamp", 2000, []rtp.Header{header(1000, 9), header(1, 0)}, "first:1000 behind:1"},
		{"far behind, with a far timestamp", 2000,
			[]rtp.Header{header(1000, 99), header(1, 0), header(2, 0)}, "first:1000 restart:1 2"},
		{"just behind, with a far timestamp", 100, []rtp.Header{header(9, 99), header(8, 0)}, "first:9 behind:8"},
		{"a stray source", 100, []rtp.Header{from(1, 1), from(2, 2), from(1, 2)}, "first:1 stray:2 2"},
		{"two stray sources", 100, []rtp.Header{from(1, 1), from(2, 7), from(3, 8), from(1, 2)}, "first:1 stray:7 stray:8 2"},
		{"a new source", 100, []rtp.Header{from(1, 1), from(2, 2), from(2, 3)}, "first:1 source:2 3"},
	} {
		r := receiver{Sequence: Sequence{Reach: c.reach}}
		for _, h := range c.headers {
			r.offer(h)
		}
		if got := strings.Join(r.story, " "); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

func TestACallerCanTellOfARestartWithinTheReach(t *testing.T) {
	r := receiver{Sequence: Sequence{Reach: 1000}}
	r.offer(header(500, 0))
	again := header(490, 1)
	r.obey(again, r.Jump(&again))
	r.offer(header(491, 1))
	if got, want := strings.Join(r.story, " "), "first:500 restart:490 491"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestIndicesCountPastSixteenBits(t *testing.T) {
	var s Sequence
	first := s.Next(&rtp.Header{}).Index
	if before := s.Extend(65000); before != first-536 || before <= 0 {
		t.Errorf("the index before %d is %d", first, before)
	}
	s.Skip(200_000)
	if got := s.Next(&rtp.Header{SequenceNumber: 200_001 % (1 << 16)}); got != (Place{Index: first + 200_001}) {
		t.Errorf("got %+v after index %d", got, first)
	}
}
