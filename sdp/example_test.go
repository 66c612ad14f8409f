package sdp_test

import (
	"fmt"
	"log"

	"gortp/payload"
	"gortp/sdp"
)

func ExampleEndpoint_Answer() {
	offer, err := sdp.Parse([]byte(`v=0
		o=- 1 1 IN IP4 192.0.2.1
		s=-
		c=IN IP4 192.0.2.1
		t=0 0
		m=video 49170 RTP/AVP 98
		a=rtpmap:98 H266/90000
		a=fmtp:98 profile-id=1;level-id=83
		a=sendonly`))
	if err != nil {
		log.Fatal(err)
	}
	local := sdp.Endpoint{Host: "192.0.2.2", Port: 5004, Formats: []sdp.Format{
		{Encoding: "H266", Parameters: payload.Parameters{"profile-id": "1", "level-id": "67"}},
	}}
	answer, err := local.Answer(offer)
	if err != nil {
		log.Fatal(err)
	}
	m := answer.Media[0]
	fmt.Println(m.Port, m.Direction, m.Formats[0].Parameters)
	// Output: 5004 recvonly level-id=67;profile-id=1
}

func ExampleEndpoint_Offer() {
	local := sdp.Endpoint{Host: "192.0.2.1", Port: 5004, Direction: sdp.SendOnly, Formats: []sdp.Format{
		{Encoding: "H266", Parameters: payload.Parameters{"level-id": "83"}},
		{Encoding: "VP9"},
	}}
	offer, err := local.Offer()
	if err != nil {
		log.Fatal(err)
	}
	// The peer gets offer.Marshal(), and sends this back.
	answer, err := sdp.Parse([]byte(`c=IN IP4 192.0.2.2
		m=video 49170 RTP/AVP 96
		a=rtpmap:96 H266/90000
		a=recvonly`))
	if err != nil {
		log.Fatal(err)
	}
	agreed, err := local.CheckAnswer(offer, answer)
	if err != nil {
		log.Fatal(err)
	}
	line := agreed[0]
	fmt.Println(line.Connection.Host, line.Port, line.Send[0].Encoding, line.Send[0].Parameters)
	// Output: 192.0.2.2 49170 H266 interop-constraints=gA==;level-id=51;profile-id=1;tier-flag=0
}
