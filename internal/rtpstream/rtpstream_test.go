package rtpstream

import (
	"bytes"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtp"
)

func TestClockCountsAcrossWrapsInBothDirections(t *testing.T) {
	var clock Clock
	for _, c := range []struct {
		timestamp uint32
		want      Ticks
	}{{math.MaxUint32 - 9, 0}, {5, 15}, {math.MaxUint32 - 19, -10}, {1 << 30, 1<<30 + 10}, {1 << 31, 1<<31 + 10}, {3 << 30, 3<<30 + 10}, {0, 1<<32 + 10}} {
		if at, got := clock.At(c.timestamp), clock.Advance(c.timestamp); at != c.want || got != c.want {
			t.Errorf("timestamp %d counts as %d and %d, want %d", c.timestamp, at, got, c.want)
		}
	}
}

func TestTicksAndTimesConvertBothWays(t *testing.T) {
	const year = 365 * 24 * 3600
	for _, c := range []struct {
		rate  Rate
		ticks Ticks
		time  time.Duration
	}{
		{Video, 3000, 33333333}, {Video, -3003, -33366666}, {Video, 1, 11111},
		{Video, year*90000 + 9, year*time.Second + 100*time.Microsecond}, {48000, 960, 20 * time.Millisecond},
	} {
		if d, ticks := c.rate.Duration(c.ticks), c.rate.Ticks(c.time); d != c.time || ticks != c.ticks {
			t.Errorf("%+v: got %v and %d ticks", c, d, ticks)
		}
	}
}

func TestARetransmissionHasTheOriginalNumberBeforeItsPayload(t *testing.T) {
	original := Label{SSRC: 1, PayloadType: 96, SequenceNumber: 0x1234}
	repair := Label{SSRC: 2, PayloadType: 97, SequenceNumber: 7}
	p := rtp.Packet{Payload: []byte{0xaa}}
	original.applyTo(&p.Header)
	WrapRTX(&p, repair, nil)
	if LabelOf(&p.Header) != repair || !bytes.Equal(p.Payload, []byte{0x12, 0x34, 0xaa}) {
		t.Fatalf("wrapped as %+v, % x", LabelOf(&p.Header), p.Payload)
	}
	if !UnwrapRTX(&p, 1, 96) || LabelOf(&p.Header) != original || !bytes.Equal(p.Payload, []byte{0xaa}) {
		t.Fatalf("unwrapped as %+v, % x", LabelOf(&p.Header), p.Payload)
	}
	if UnwrapRTX(&p, 5, 5) || LabelOf(&p.Header) != original {
		t.Errorf("one byte was unwrapped as %+v", LabelOf(&p.Header))
	}
}

func TestRTCPIsToldByItsVersionAndType(t *testing.T) {
	for data, want := range map[string]bool{
		"": false, "\x80": false, "\x80\xbf": false, "\x80\xc0": true, "\x81\xc9": true, "\x80\xdf": true, "\x80\xe0": false, "\x00\xc8": false,
	} {
		if IsRTCP([]byte(data)) != want {
			t.Errorf("IsRTCP(% x) is not %v", data, want)
		}
	}
}

func TestKeyframeRequestsAreHalfASecondApart(t *testing.T) {
	var requests KeyframeRequests
	for _, c := range []struct {
		milliseconds int64
		want         bool
	}{{0, true}, {499, false}, {500, true}, {999, false}, {5000, true}} {
		if requests.Allow(time.UnixMilli(c.milliseconds)) != c.want {
			t.Errorf("at %d ms, Allow is not %v", c.milliseconds, c.want)
		}
	}
}

// typeLog writes a packet that passes as its type and new number, and one that is skipped as minus its type.
type typeLog []string

func (l *typeLog) Pass(p TimedPacket, number uint16) {
	*l = append(*l, fmt.Sprint(p.PayloadType, "#", number-1))
}
func (l *typeLog) Skip(payloadType uint8) { *l = append(*l, fmt.Sprint("-", payloadType)) }

func TestTypeFilterPassesOneTypeAndClosesItsGaps(t *testing.T) {
	for _, c := range []struct {
		name      string
		announced int
		types     []uint8 // a packet is as many bytes long as its type says
		want      string
	}{
		{"nothing announced", AnyType, []uint8{96, 97}, "96#0 97#1"},
		{"FEC among the video", 96, []uint8{96, 122, 96}, "96#0 -122 96#1"},
		{"a side stream first", 96, []uint8{122, 96}, "-122 96#0"},
		{"another number than announced", 96, []uint8{10, 10, 100}, "-10 -10 100#0"},
		{"the trial ends, and the announced type still wins", 96,
			[]uint8{9, 9, 9, 9, 9, 9, 9, 9, 96, 9}, "9#0 9#1 9#2 9#3 9#4 9#5 9#6 9#7 96#8 -9"},
	} {
		var log typeLog
		f := NewTypeFilter(&log)
		f.Announce(c.announced)
		for i, payloadType := range c.types {
			h := rtp.Header{PayloadType: payloadType, SequenceNumber: uint16(1 + i), Timestamp: uint32(i)}
			f.Push(TimedPacket{Packet: &rtp.Packet{Header: h, Payload: make([]byte, payloadType)}})
		}
		f.Drain()
		if got := strings.Join(log, " "); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}
