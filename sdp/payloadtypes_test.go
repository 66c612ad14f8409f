package sdp_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"gortp/sdp"
)

func payloadTypesOf(formats []sdp.Format) (types []int) {
	for _, f := range formats {
		types = append(types, int(f.PayloadType))
	}
	return types
}

func TestAudioIsMatchedByEncodingRateAndChannels(t *testing.T) {
	const offer = "m=audio 4000 RTP/AVP 0 8 18 10 11 96 97 98 99\na=rtpmap:96 L16/48000/6\na=rtpmap:97 L16/48000/1\na=rtpmap:98 opus/48000/2"
	for _, c := range []struct {
		local sdp.Format
		want  []int
	}{
		{sdp.Format{Encoding: "pcma", ClockRate: 8000}, []int{8}},
		{sdp.Format{PayloadType: 8}, []int{8}},
		{sdp.Format{PayloadType: 0}, []int{0}},
		{sdp.Format{PayloadType: 10}, []int{10}},
		{sdp.Format{PayloadType: 99}, nil},
		{sdp.Format{Encoding: "L16", ClockRate: 48000}, []int{97}},
		{sdp.Format{Encoding: "L16", EncodingParams: "1"}, []int{11, 97}},
		{sdp.Format{Encoding: "L16"}, []int{10, 11, 96, 97}},
		{sdp.Format{Encoding: "opus", ClockRate: 48000}, []int{98}},
	} {
		a, err := endpoint(c.local).Answer(parse(t, head+offer))
		if err != nil {
			t.Fatal(err)
		}
		if m := a.Media[0]; m.Rejected() != (c.want == nil) || !m.Rejected() && !slices.Equal(payloadTypesOf(m.Formats), c.want) {
			t.Errorf("%+v: port %d, %v", c.local, m.Port, payloadTypesOf(m.Formats))
		}
	}
}

func TestAnAnswerMayNameAStaticTypeByItsNumber(t *testing.T) {
	offer := parse(t, head+"m=audio 4000 RTP/AVP 96 97\na=rtpmap:96 PCMA/8000\na=rtpmap:97 L16/8000")
	agreed, err := endpoint().CheckAnswer(offer, parse(t, head+"m=audio 4000 RTP/AVP 0 8 97\na=rtpmap:97 L16/8000/2"))
	if got := fmt.Sprint(payloadTypesOf(agreed[0].Send), payloadTypesOf(agreed[0].Receive)); err != nil || got != "[8] [96]" {
		t.Error(got, err)
	}
}

func TestSLIAndRPSIAreAgreedOnlyWhereTheFormatHasThem(t *testing.T) {
	kinds := []string{"nack pli", "nack sli", "nack rpsi", "ack rpsi"}
	for encoding, want := range map[string][]string{"H266": kinds[:1], "EVC": kinds[:1], "VP9": kinds} {
		e := endpoint(sdp.Format{Encoding: encoding, Feedback: kinds})
		theirs := "m=video 4000 RTP/AVPF 96\na=rtpmap:96 " + encoding + "/90000\na=rtcp-fb:96 " + strings.Join(kinds, "\na=rtcp-fb:96 ")
		offer, err := e.Offer()
		if err != nil {
			t.Fatal(err)
		}
		agreed, err := e.CheckAnswer(parse(t, head+theirs), parse(t, head+theirs))
		if err != nil {
			t.Fatal(err)
		}
		for _, f := range []sdp.Format{offer.Media[0].Formats[0], answer(t, e, theirs).Media[0].Formats[0], agreed[0].Send[0]} {
			if !slices.Equal(f.Feedback, want) {
				t.Errorf("%s has %q", encoding, f.Feedback)
			}
		}
	}
}
