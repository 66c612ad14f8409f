package depack

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/paramsets"
	"gortp/internal/bitstream/vvc"
	"gortp/payload"
	"gortp/payload/internal/wire"
	"gortp/test/kit/testfiles"
)

func quietReport() *Report {
	return &Report{OnWarning: func(payload.Reason, error) {}, OnKeyframeNeeded: func() {}}
}

// unitLog is a stage that writes down each unit's number, which is its body, and "lost".
type unitLog []string

func (l *unitLog) begin(h *head)        { *l = append(*l, fmt.Sprint(binary.BigEndian.Uint16(h.body))) }
func (l *unitLog) lose()                { *l = append(*l, "lost") }
func (l *unitLog) write([]byte)         {}
func (l *unitLog) end(nalu.Header)      {}
func (l *unitLog) abort()               {}
func (l *unitLog) frame() *frameBuffer  { return nil }
func (l *unitLog) expect(*head)         {}
func (l *unitLog) mark(uint32)          {}
func (l *unitLog) announce([]nalu.Unit) {}

func TestUnitsLeaveInDecodingOrder(t *testing.T) {
	const lost = -1
	for _, c := range []struct {
		name    string
		numbers []int
		want    string
	}{
		{"interleaved", []int{2, 0, 1, 5, 3, 4}, "0 1 2 3 4 5"},
		{"across the wrap", []int{0, 65534, 65535, 1}, "65534 65535 0 1"},
		{"a sender may skip numbers", []int{0, 2, 7, 8}, "0 2 7 8"},
		{"a number that is skipped near a loss was lost", []int{0, 1, lost, 4, 3, 5}, "0 1 lost 3 4 5"},
		{"a sender that begins anew", []int{500, 502, 501, 2, 0, 1, 5, 3, 4}, "500 501 502 0 1 2 3 4 5"},
	} {
		var log unitLog
		r := reorderer{MaxDONDiff: 3, Capacity: 1 << 20, codec: vvc.Codec, report: quietReport(), next: &log}
		r.reset()
		for _, number := range c.numbers {
			if number == lost {
				r.lose()
				continue
			}
			r.begin(&head{don: uint16(number), header: 1, body: binary.BigEndian.AppendUint16(nil, uint16(number))})
			r.end(0)
		}
		r.drain()
		if got := strings.Join(log, " "); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

// verdicts is a stage that writes "+" for a sound access unit, and "?" for one that may not decode.
type verdicts struct{ last string }

func (v *verdicts) push(au *accessUnit) {
	v.last = "+"
	if au.harm&undecodable != 0 {
		v.last = "?"
	}
}

func TestRecoveryDropsUpToTheFirstEntryPointAndFlagsAfterALoss(t *testing.T) {
	data, _ := nalu.AnnexB.Split(nil, testfiles.Read(t, testfiles.Sample(t, "vvc/lowdelay.266")))
	var all []nalu.Unit
	for _, unit := range data {
		all = append(all, vvc.Codec.Unit(unit))
	}
	key := all[:slices.IndexFunc(all, func(u nalu.Unit) bool { return u.Kind.IsKey() })+1]
	second := slices.IndexFunc(all, func(u nalu.Unit) bool { return u.Kind.IsSlice() && !u.Kind.IsKey() })
	isSet := func(u nalu.Unit) bool { return u.Kind.IsParameterSet() }
	// Each letter is an access unit, and "_" is a loss before the next.
	accessUnits := map[rune]accessUnit{
		'K': {units: key},
		'H': {units: key, harm: holed},
		'k': {units: slices.DeleteFunc(slices.Clone(key), isSet)},
		'p': {units: all[second:][:1]},
		'r': {units: []nalu.Unit{vvc.Codec.Unit([]byte("\x00\x19\x80"))}},
		'S': {units: slices.DeleteFunc(slices.Clone(key), func(u nalu.Unit) bool { return !isSet(u) })},
		's': {units: []nalu.Unit{vvc.Codec.Unit([]byte("\x00\xc1\x84\x80"))}},
	}
	for _, c := range []struct {
		name        string
		settings    recovery
		story, want string
	}{
		{"a late receiver", recovery{}, "ppKp", "--++"},
		{"a key frame without its parameter sets", recovery{}, "kpKp", "--++"},
		{"a key frame with a hole", recovery{}, "HpKp", "--++"},
		{"the end of a picture", recovery{}, "sK", "-+"},
		{"parameter sets by themselves", recovery{}, "Sk", "++"},
		{"a later loss", recovery{}, "Kp_ppKp", "++??++"},
		{"leading pictures", recovery{}, "KrKr_Krp", "+++++?+"},
		{"a later key frame with a hole", recovery{}, "KHpK", "+??+"},
		{"waiting for a key frame", recovery{WaitForKeyframe: true}, "Kp_ppKp", "++--++"},
		{"keeping all", recovery{KeepBeforeKeyframe: true}, "ppKp", "??++"},
	} {
		var (
			out  verdicts
			got  string
			gaps uint64
		)
		r := c.settings
		r.KnowsSets = true
		sets := parameterSets{feed: paramsets.NewFeed(vvc.Inspectable), next: &r}
		r.codec, r.feed, r.report, r.next = vvc.Codec, &sets.feed, quietReport(), &out
		for _, letter := range c.story {
			if letter == '_' {
				gaps++
				continue
			}
			au := accessUnits[letter]
			au.units = slices.Clone(au.units)
			au.kinds = nalu.KindsOf(au.units)
			au.gaps = gaps
			out.last = "-"
			sets.push(&au)
			got += out.last
		}
		if got != c.want {
			t.Errorf("%s: %s gives %s, want %s", c.name, c.story, got, c.want)
		}
	}
}

func TestStartCodesInsideAUnitPartIt(t *testing.T) {
	const sei = "\x00\xb9"
	for name, c := range map[string]struct{ unit, want string }{
		"a plain unit":     {sei + "\x01\x01", "257"},
		"a leading one":    {"\x00\x00\x00\x01" + sei + "\x01\x01", "257"},
		"two units in one": {sei + "\x01\x01\x00\x00\x01" + sei + "\x01\x02", "257 258"},
	} {
		var log unitLog
		s := startCodes{format: &wire.Format{Inspectable: vvc.Inspectable, Framing: nalu.AnnexB}, report: quietReport(), next: &log}
		h := headOf(vvc.Codec, []byte(c.unit), stamp{})
		s.begin(&h)
		s.end(0)
		if got := strings.Join(log, " "); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}
