package capture_test

import (
	"bytes"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/pion/rtp"

	"gortp/capture"
	"gortp/capture/datagram"
	"gortp/sdp"
	ct "gortp/test/kit/capturetest"
)

// recorder notes the sequence numbers that it gets, with -1 for a flush.
type recorder struct{ got []int }

func (r *recorder) Push(p *capture.Packet) error {
	if len(p.Payload) > 0 && p.Payload[0] != byte(p.SequenceNumber) {
		return errors.New("a packet has another's payload")
	}
	r.got = append(r.got, int(p.SequenceNumber))
	return nil
}

func (r *recorder) Flush() error {
	r.got = append(r.got, -1)
	return nil
}

func scan(t *testing.T, file []byte, session *sdp.Session, r capture.Receiver) []*capture.Stream {
	t.Helper()
	found, err := capture.Scan(bytes.NewReader(file), capture.Options{Session: session}, func(*capture.Stream) capture.Receiver { return r })
	if err != nil {
		t.Fatal(err)
	}
	return found.Streams
}

// run makes packets of one byte, ten to a frame.
func run(first, count int, timestamp uint32) (packets []*rtp.Packet) {
	for i := range count {
		h := rtp.Header{Version: 2, PayloadType: 96, SSRC: 7, SequenceNumber: uint16(first + i), Timestamp: timestamp + uint32(i/10*ct.FrameTicks)}
		packets = append(packets, &rtp.Packet{Header: h, Payload: []byte{byte(first + i)}})
	}
	return packets
}

func numbers(runs ...[]*rtp.Packet) (list []int) {
	for _, packets := range runs {
		for _, p := range packets {
			list = append(list, int(p.SequenceNumber))
		}
		list = append(list, -1)
	}
	return list
}

func TestSequence(t *testing.T) {
	type counts struct{ lost, reordered, duplicates, unplaced int }
	a := run(65000, 8000, 0)
	again, jumped, onward := run(65000, 50, 1<<30), run(20000, 50, 800*ct.FrameTicks), run(7964, 50, 1<<30)
	for name, test := range map[string]struct {
		in   [][]*rtp.Packet
		want []int
		counts
	}{
		"in order":           {[][]*rtp.Packet{a}, numbers(a), counts{}},
		"the first two swap": {[][]*rtp.Packet{a[1:2], a[:1], a[2:]}, numbers(a), counts{reordered: 1}},
		"one is 1000 behind": {[][]*rtp.Packet{a[:2000], a[2001:3001], a[2000:2001], a[3001:]}, numbers(a), counts{reordered: 1}},
		"one is 1500 behind": {[][]*rtp.Packet{a[:2000], a[2001:3501], a[2000:2001], a[3501:]},
			numbers(slices.Concat(a[:2000], a[2001:])), counts{lost: 1, unplaced: 1}},
		"duplicates":                {[][]*rtp.Packet{a[:1], a[:3000], a[1500:]}, numbers(a), counts{duplicates: 1501}},
		"loss at the wrap":          {[][]*rtp.Packet{a[:530], a[540:]}, numbers(slices.Concat(a[:530], a[540:])), counts{lost: 10}},
		"a long outage":             {[][]*rtp.Packet{a[:100], a[7000:]}, numbers(slices.Concat(a[:100], a[7000:])), counts{lost: 6900}},
		"a stray":                   {[][]*rtp.Packet{a[:100], run(20000, 1, 10*ct.FrameTicks), a[100:]}, numbers(a), counts{unplaced: 1}},
		"a stray a little ahead":    {[][]*rtp.Packet{a[:100], a[600:601], a[100:]}, numbers(a), counts{unplaced: 1}},
		"a restart, captured twice": {[][]*rtp.Packet{a, jumped[:1], jumped}, numbers(a, jumped), counts{duplicates: 1}},
		"a restart, out of order":   {[][]*rtp.Packet{a, jumped[1:2], jumped[:1], jumped[2:]}, numbers(a, jumped), counts{reordered: 1}},
		"the numbers jump":          {[][]*rtp.Packet{a, jumped}, numbers(a, jumped), counts{}},
		"a small jump onward":       {[][]*rtp.Packet{a, onward}, numbers(a, onward), counts{}},
		"the same numbers":          {[][]*rtp.Packet{a[:50], again}, numbers(a[:50], again), counts{}},
	} {
		var r recorder
		in := slices.Concat(test.in...)
		s := scan(t, ct.Capture(in...), nil, &r)[0]
		if got := (counts{s.Lost, s.Reordered.Count, s.Duplicates.Count, s.Unplaced.Count}); got != test.counts || s.Packets.Count != len(in) {
			t.Errorf("%s: got %+v of %d packets, want %+v", name, got, s.Packets.Count, test.counts)
		}
		if !slices.Equal(r.got, test.want) {
			t.Errorf("%s: the packets are not in sequence", name)
		}
	}
}

func TestJitter(t *testing.T) {
	var records []ct.Record
	for i, p := range run(0, 2000, 0) {
		if i%10 == 0 { // every other frame is 5 ms late
			p.SequenceNumber = uint16(i / 10)
			records = append(records, ct.Record{Time: time.Duration(i/10)*ct.FrameTime + time.Duration(i%20/2)*time.Millisecond, Data: ct.ToPort(1).Ethernet(ct.Marshal(p))})
		}
	}
	if got := scan(t, ct.Pcap(ct.LinkEthernet, records...), nil, nil)[0].Jitter.Max; math.Abs(got-0.005) > 1e-5 {
		t.Errorf("the jitter is %g s, want 5 ms", got)
	}
}

func TestStreamsAmongOtherTraffic(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	var records []ct.Record
	add := func(port uint16, data []byte) {
		records = append(records, ct.Record{Data: ct.ToPort(port).Ethernet(data)})
	}
	for i, p := range run(0, 100, 0) {
		add(5004, ct.Marshal(p))
		add(5006, ct.Marshal(p))
		p.SSRC = 8
		add(5004, ct.Marshal(p))
		add(5004, []byte{0x80, 200, 0, byte(i), 0, 0, 0, 7, 0, 0, 0, 7, 0, 0, 0, 0}) // RTCP
		add(53, []byte{0x80, 0x60, 0x81, 0x80, 0, 1, 0, byte(i), 0, 0, 0, 0, 0})     // a DNS answer
		for range 400 {
			noise := make([]byte, 100)
			_, _ = random.Read(noise)
			add(443, noise)
		}
	}
	type name struct {
		port uint16
		ssrc uint32
	}
	var got []name
	for _, s := range scan(t, ct.Pcap(ct.LinkEthernet, records...), nil, nil) {
		if got = append(got, name{s.Destination.Port(), s.SSRC}); s.Packets.Count != 100 {
			t.Errorf("%v has %d packets", s.Key, s.Packets.Count)
		}
	}
	if want := []name{{5004, 7}, {5006, 7}, {5004, 8}}; !slices.Equal(got, want) {
		t.Errorf("found %v, want %v", got, want)
	}
}

func TestShortStreams(t *testing.T) {
	session := ct.Session(t, "m=video 5004 RTP/AVP 96", "a=rtpmap:96 H266/90000")
	for name, test := range map[string]struct {
		file    []byte
		session *sdp.Session
		want    int
	}{
		"one packet":              {ct.Capture(run(0, 1, 0)...), nil, 0},
		"one that the SDP names":  {ct.Capture(run(0, 1, 0)...), session, 1},
		"one from rtpstreampay":   {ct.Framed(run(0, 1, 0)...), nil, 1},
		"two packets in sequence": {ct.Capture(run(0, 2, 0)...), nil, 1},
	} {
		if got := len(scan(t, test.file, test.session, nil)); got != test.want {
			t.Errorf("%s: %d streams, want %d", name, got, test.want)
		}
	}
}

func TestLimitOnStreams(t *testing.T) {
	var packets []*rtp.Packet
	for ssrc := range uint32(capture.MaxStreams + 1) {
		for _, p := range run(0, 3, 0) {
			p.SSRC = ssrc
			packets = append(packets, p)
		}
	}
	if got := len(scan(t, ct.Capture(packets[3:]...), nil, nil)); got != capture.MaxStreams {
		t.Errorf("found %d streams", got)
	}
	if _, err := capture.Scan(bytes.NewReader(ct.Capture(packets...)), capture.Options{}, nil); !errors.Is(err, datagram.ErrLimit) {
		t.Errorf("one more gives %v", err)
	}
}

// Streams that are each within their window must not add up without bound.
func TestManyStreamsStopWaiting(t *testing.T) {
	const streams, each = 60, 1000
	var packets []*rtp.Packet
	for _, p := range run(0, each, 0) {
		for ssrc := range uint32(streams) {
			p.SSRC = ssrc
			packets = append(packets, p.Clone())
		}
	}
	var r recorder
	scan(t, ct.Framed(packets...), nil, &r)
	if early := slices.Index(r.got, -1); early < streams*each/2 || len(r.got) != streams*(each+1) {
		t.Errorf("%d of %d packets were passed on before the end", early, len(r.got)-streams)
	}
}
