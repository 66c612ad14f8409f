package renumber_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/pion/rtp"
	"pgregory.net/rapid"

	"gortp/internal/rtpstream"
	"gortp/payload"
	"gortp/payload/internal/renumber"
)

const base = 1 << 16

// play follows a story. Each word is a sequence number and letters:
//
//	p pass   d drop   h hold   r replace   i insert   s insert a first half
//	? may be last   ! is last   * has the marker   < > has a packet of its frame before, after
//	+ begins a picture   @ is held, and does not arrive again
//
// It gives each packet that leaves as its number, its payload and its marker.
func play(story string) (*renumber.Renumberer, string) {
	var out []string
	r := &renumber.Renumberer{Send: func(p *rtp.Packet, _ payload.Timing) {
		word := fmt.Sprintf("%d=%s", p.SequenceNumber, p.Payload)
		if p.Padding {
			word += "pad"
		}
		if p.Marker {
			word += "*"
		}
		out = append(out, word)
	}}
	var timestamp uint32
	for i, word := range strings.Fields(story) {
		var number int
		var letters string
		_, _ = fmt.Sscanf(word, "%d%s", &number, &letters)
		has := func(letter string) bool { return strings.Contains(letters, letter) }
		if has("+") {
			timestamp++
		}
		in := &renumber.Packet{Index: rtpstream.Index(base + number), Packet: &rtp.Packet{
			Header:  rtp.Header{SequenceNumber: uint16(number), Timestamp: timestamp, Marker: has("*")},
			Payload: fmt.Append(nil, number),
		}}
		if i == 0 {
			r.Begin(in.Index, false)
		}
		if has("@") {
			in = &r.Held()[0].Packet
		} else if r.Admit(in) == renumber.Unwanted {
			continue
		}
		v := renumber.Verdict{Packet: in, Part: renumber.FramePart{HasBefore: has("<"), HasAfter: has(">"), Frame: 1}}
		if has("?") {
			v.Ending = renumber.MaybeLast
		} else if has("!") {
			v.Ending = renumber.Last
		}
		for _, letter := range letters {
			if action, ok := actions[letter]; ok {
				v.Action, v.Payload, v.Split = action, []byte{byte(letter)}, letter == 's'
				r.Apply(&v)
			}
		}
		if !has("@") {
			clear(in.Payload) // the caller's memory is used again
		}
	}
	r.Flush()
	return r, strings.Join(out, " ")
}

var actions = map[rune]renumber.Action{
	'p': renumber.Pass, 'd': renumber.Drop, 'h': renumber.Hold, 'r': renumber.Replace, 'i': renumber.Insert, 's': renumber.Insert,
}

func TestVerdictsAreCarriedOut(t *testing.T) {
	for _, c := range []struct{ name, story, want string }{
		{"a drop leaves no gap", "1p 2d 3d 4p", "1=1 2=4"},
		{"a loss does", "1p 2d 4p", "1=1 3=4"},
		{"so does a packet without a verdict", "1p 2x 3p", "1=1 3=3"},
		{"across the wrap", "65534p 65535d 65536p 65537p", "65534=65534 65535=65536 0=65537"},
		{"a replacement keeps its place", "1p 2d 3r", "1=1 2=r"},
		{"insertions move the rest up", "1p 2iip* 3p", "1=1 2=i 3=i 4=2* 5=3"},
		{"there is no room to insert behind a sent packet", "1p 3p 2ip", "1=1 3=3 2=2"},
		{"a held packet leaves with its verdict", "1h 2h 1@d 2@p 3p", "1=2 2=3"},
		{"held packets are in order, and a duplicate is not held", "1p 3h 2h 3h 2@p 3@p", "1=1 2=2 3=3"},
		{"a late packet has its number", "1p 2d 4p 5d 6p 3p", "1=1 3=4 4=6 2=3"},
		{"a late drop closes the gap while it can", "1p 3d 2d 4p", "1=1 2=4"},
		{"and is padding after that", "1p 3p 2d 2p", "1=1 3=3 2=pad 2=pad"},
		{"a repeat has the same number and marker", "1d 2p! 3+p 2p", "1=2* 2=3 1=2*"},
		{"a repeat of a dropped packet stays dropped", "1p 2d 3p 2p", "1=1 2=3"},
		{"both halves are repeated", "1sr 2p 1sr", "1=s 2=r 3=2 1=s 2=r"},
		{"the marker moves to the last packet that passes", "1p? 2d 3d* 4+p", "1=1* 2=4"},
		{"unless another passes", "1p? 2d 3p*", "1=1 2=3*"},
		{"or may have been lost", "1p? 3d* 4+p", "1=1 3=4"},
		{"an insertion does not overtake a packet that waits for its marker", "1p? 2ip", "1=1 2=i 3=2"},
		{"loss inside a dropped frame is none", "1p 2d> 6d< 7+p", "1=1 2=7"},
		{"nor is that of its end", "1p 2d> 4+p", "1=1 2=4"},
		{"nor of its start", "1p 3d< 4+p", "1=1 2=4"},
		{"but what may be more shows", "1p 2d> 5+p", "1=1 3=5"},
		{"an outage is not inside a frame", "1p 2d> 9000d< 9001p", "1=1 8998=9001"},
	} {
		if _, got := play(c.story); got != c.want {
			t.Errorf("%s: got %s, want %s", c.name, got, c.want)
		}
	}
}

func TestANumberOfTheOutputLeadsToItsSource(t *testing.T) {
	r, _ := play("1p 2d 4p 5ip 6sr")
	for number, want := range map[uint16]uint16{1: 1, 2: 3, 3: 4, 4: 0, 5: 5, 6: 6, 7: 6, 8: 7, 9000: 0, 60000: 0} {
		if got, ok := r.SourceOf(number); ok != (want != 0) || ok && got != want {
			t.Errorf("%d gives %d, %v, want %d", number, got, ok, want)
		}
	}
}

func TestOnlyTheSamePacketFitsANumberThatHasCome(t *testing.T) {
	r, _ := play("201p 203p")
	if !r.Fits(base+201, 0) || r.Fits(base+201, 1) || !r.Fits(base+202, 1) || r.Fits(base+1, 0) {
		t.Error("a duplicate and a missing packet fit, and nothing else does")
	}
}

func TestInAnyOrderOfArrivalWhatPassesLeavesInSequenceWithoutAGap(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		words := []string{"2p"}
		for i, action := range rapid.SliceOfN(rapid.SampledFrom([]string{"p", "p?", "d", "d*"}), 1, 30).Draw(t, "actions") {
			words = append(words, fmt.Sprint(i+3, action))
		}
		copy(words[1:], rapid.Permutation(words[1:]).Draw(t, "order"))
		story := strings.Join(words, " ")
		_, out := play(story)

		sources := map[int]int{}
		passed := 0
		for word := range strings.FieldsSeq(out) {
			var number, source int
			_, _ = fmt.Sscanf(word, "%d=%d", &number, &source) // padding has no source
			sources[number] = source
			passed += min(source, 1)
		}
		last := 0
		for number := 2; number < 2+len(strings.Fields(out)); number++ {
			if source, ok := sources[number]; !ok || source != 0 && source <= last {
				t.Fatalf("%s gives %s", story, out)
			}
			last = max(last, sources[number])
		}
		if passed != strings.Count(story, "p") {
			t.Fatalf("%s gives %s", story, out)
		}
	})
}
