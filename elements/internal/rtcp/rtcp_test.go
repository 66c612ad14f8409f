package rtcp_test

import (
	"fmt"
	"strings"
	"testing"

	"gortp/elements/internal/rtcp"
)

// A sender report, a source description and a BYE of two sources (RFC 3550 section 6).
const compound = "\x80\xc8\x00\x06" + "\x00\x00\x00\x07" + "\x00\x00\x00\x01\x80\x00\x00\x00" + "\x00\x01\x5f\x90" + "\x00\x00\x00\x02\x00\x00\x00\x09" +
	"\x81\xca\x00\x02" + "\x00\x00\x00\x07\x01\x01a\x00" +
	"\x82\xcb\x00\x02" + "\x00\x00\x00\x07\x00\x00\x00\x08"

func read(data string) (events []string) {
	rtcp.Read([]byte(data),
		func(ssrc uint32, r rtcp.Report) {
			events = append(events, fmt.Sprintf("%d:%x=%d", ssrc, r.NTP, r.Timestamp))
		},
		func(ssrc uint32) { events = append(events, fmt.Sprint("bye", ssrc)) })
	return events
}

func TestWholePacketsBeforeACutAreRead(t *testing.T) {
	for end := range len(compound) + 1 {
		want := ""
		if end >= 28 {
			want = "7:180000000=90000"
		}
		if end == len(compound) {
			want += " bye7 bye8"
		}
		if got := strings.Join(read(compound[:end]), " "); got != want {
			t.Errorf("%d bytes give %q, want %q", end, got, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(compound)
	f.Fuzz(func(t *testing.T, data string) {
		if events := read(data); 4*len(events) > len(data) {
			t.Errorf("%d bytes give %q", len(data), events)
		}
	})
}
