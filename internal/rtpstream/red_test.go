package rtpstream_test

import (
	"testing"

	"github.com/pion/rtp"

	"gortp/internal/rtpstream"
)

func TestREDGivesItsPrimaryBlock(t *testing.T) {
	const red = 116
	for name, test := range map[string]struct {
		payload, primary string
		payloadType      uint8
		ok, looksLike    bool
	}{
		"a primary block alone":     {"\x62abc", "abc", 98, true, true},
		"after a redundant block":   {"\xe2\x00\x04\x02\x62xyabc", "abc", 98, true, true},
		"after two":                 {"\xe2\xff\xfc\x02\xe2\x00\x04\x01\x63xyzabc", "abc", 99, true, true},
		"an empty block":            {"\x62", "", 98, true, false},
		"a static type":             {"\x00abc", "abc", 0, true, false},
		"its own type":              {"\x74abc", "abc", red, true, false},
		"padding":                   {"", "", red, false, false},
		"a header that is cut":      {"\xe2\x00\x04", "\xe2\x00\x04", red, false, false},
		"no last header":            {"\xe2\x00\x04\x00", "\xe2\x00\x04\x00", red, false, false},
		"a block that does not fit": {"\xe2\x00\x01\x00\x62x", "\xe2\x00\x01\x00\x62x", red, false, false},
	} {
		p := rtp.Packet{Header: rtp.Header{PayloadType: red}, Payload: []byte(test.payload)}
		looksLike, ok := rtpstream.LooksLikeRED(&p), rtpstream.UnwrapRED(&p)
		if looksLike != test.looksLike || ok != test.ok || p.PayloadType != test.payloadType || string(p.Payload) != test.primary {
			t.Errorf("%s: %v, %v, type %d, %q", name, looksLike, ok, p.PayloadType, p.Payload)
		}
	}
}

func TestREDIsWrappedAndUnwrappedWithoutAllocation(t *testing.T) {
	p := rtp.Packet{Header: rtp.Header{PayloadType: 98}}
	payload, room := []byte("abc"), make([]byte, 0, 4)
	allocations := testing.AllocsPerRun(10, func() {
		p.Payload = payload
		rtpstream.WrapRED(&p, 116, room)
		if p.PayloadType != 116 || string(p.Payload) != "\x62abc" || !rtpstream.UnwrapRED(&p) {
			t.Fatalf("got type %d, %q", p.PayloadType, p.Payload)
		}
	})
	if allocations > 0 {
		t.Errorf("%v allocations", allocations)
	}
}
