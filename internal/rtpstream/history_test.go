package rtpstream_test

import (
	"testing"

	"github.com/pion/rtp"

	"gortp/internal/rtpstream"
)

func TestARetransmissionIsToldByItsNumberTimestampAndSize(t *testing.T) {
	const video, repair, size, step = 98, 99, 10, 3000
	var history rtpstream.History
	for i := -3000; i < 2000; i++ { // the numbers wrap at 1000
		if i != 1900 {
			header := rtp.Header{PayloadType: video, SequenceNumber: uint16(i - 1000), Timestamp: uint32(i * step)}
			history.Note(&rtp.Packet{Header: header, Payload: make([]byte, size)})
		}
	}
	for name, c := range map[string]struct {
		packet, picture, size int
		payloadType           uint8
		want                  rtpstream.Match
	}{
		"a copy":                   {1990, 1990, size, repair, rtpstream.Certain},
		"from before the wrap":     {990, 990, size, repair, rtpstream.Certain},
		"another timestamp":        {1990, 1991, size, repair, rtpstream.Unrelated},
		"another size":             {1990, 1990, size + 1, repair, rtpstream.Unrelated},
		"the video's payload type": {1990, 1990, size, video, rtpstream.Unrelated},
		"a lost packet":            {1900, 1900, 5, repair, rtpstream.Likely},
		"lost at another time":     {1900, 1800, 5, repair, rtpstream.Unrelated},
		"an overdue packet":        {2003, 2003, 5, repair, rtpstream.Likely},
		"far ahead":                {2200, 2000, 5, repair, rtpstream.Unrelated},
		"forgotten":                {-2300, -2300, size, repair, rtpstream.Unrelated},
	} {
		header := rtp.Header{SequenceNumber: uint16(c.packet - 1000), Timestamp: uint32(c.picture * step)}
		p := &rtp.Packet{Header: header, Payload: make([]byte, c.size)}
		rtpstream.WrapRTX(p, rtpstream.Label{SSRC: 2, PayloadType: c.payloadType}, nil)
		if got, payloadType := history.Match(p); got != c.want || got != rtpstream.Unrelated && payloadType != video {
			t.Errorf("%s: got %d for payload type %d, want %d", name, got, payloadType, c.want)
		}
	}
}
