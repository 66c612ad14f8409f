package rtcp_test

import (
	"reflect"
	"strings"
	"testing"

	"gortp/session/v3csession/rtcp"
)

// The packets are written out from RFC 3550 section 6.
var (
	blockTail = strings.Repeat("\x00", 16)
	// A sender report with one block, a source description, and a BYE of two sources.
	fromSender = "\x81\xc8\x00\x0c" + "\x00\x00\x00\x07" + "\x00\x00\x00\x01\x80\x00\x00\x00" + "\x00\x01\x5f\x90" + "\x00\x00\x00\x02\x00\x00\x00\x09" +
		"\x00\x00\x00\x03" + "\x00\x00\x00\x05" + blockTail +
		"\x81\xca\x00\x02" + "\x00\x00\x00\x07\x01\x01a\x00" +
		"\x82\xcb\x00\x02" + "\x00\x00\x00\x07\x00\x00\x00\x08"
	// A receiver report of two sources: 258 packets lost, and one too many received.
	fromReceiver = "\x82\xc9\x00\x0d" + "\x00\x00\x00\x01" +
		"\x00\x00\x00\x07" + "\xc0\x00\x01\x02" + blockTail +
		"\x00\x00\x00\x08" + "\x00\xff\xff\xff" + blockTail
)

func TestWholePacketsBeforeACutAreRead(t *testing.T) {
	for end := range len(fromSender) + 1 {
		var want rtcp.Compound
		if end >= 52 {
			want.Senders = []rtcp.SenderReport{{SSRC: 7, NTP: 0x180000000, Timestamp: 90000, Packets: 2}}
			want.Losses = []rtcp.Count{{Reporter: 7, SSRC: 3, Total: 5}}
			want.Subjects = []uint32{3}
		}
		if end == len(fromSender) {
			want.Byes = []uint32{7, 8}
		}
		if got := rtcp.Read([]byte(fromSender[:end])); !reflect.DeepEqual(got, want) {
			t.Errorf("%d bytes give %+v, want %+v", end, got, want)
		}
	}
}

func TestAReceiverReportsLossesAndDrops(t *testing.T) {
	data := rtcp.AppendDrops([]byte(fromReceiver), 7, 3)
	if want := "\x80\xcc\x00\x04\x00\x00\x00\x01V3CD\x00\x00\x00\x07\x00\x00\x00\x03"; string(data) != fromReceiver+want {
		t.Errorf("got %q", data)
	}
	want := rtcp.Compound{
		Losses:   []rtcp.Count{{Reporter: 1, SSRC: 7, Total: 258}, {Reporter: 1, SSRC: 8}},
		Drops:    []rtcp.Count{{Reporter: 1, SSRC: 7, Total: 3}},
		Subjects: []uint32{7, 8, 7, 9},
	}
	nack := "\x81\xcd\x00\x03\x00\x00\x00\x01\x00\x00\x00\x09\x12\x34\x00\x00"
	if got := rtcp.Read(append(data, nack...)); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v", got)
	}
	if got := rtcp.Read([]byte(strings.Replace(string(data), "V3CD", "ELSE", 1))); got.Drops != nil {
		t.Errorf("another application's packet gives %+v", got.Drops)
	}
}

func FuzzRead(f *testing.F) {
	f.Add([]byte(fromSender))
	f.Add(rtcp.AppendDrops([]byte(fromReceiver), 7, 3))
	f.Fuzz(func(t *testing.T, data []byte) {
		if c := rtcp.Read(data); 4*(len(c.Senders)+len(c.Losses)+len(c.Drops)+len(c.Byes)) > len(data) {
			t.Errorf("%d bytes give %+v", len(data), c)
		}
	})
}
