package session_test

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"gortp/sdp"
	"gortp/session"
)

const head = "c=IN IP4 192.0.2.1\n"

// The media lines of the tests, without their ports.
const (
	atlas = "m=application %d RTP/AVP 98\na=rtpmap:98 v3c/90000\n"
	video = "m=video %d RTP/AVP 96 97\na=rtpmap:96 H265/90000\na=rtpmap:97 rtx/90000\na=fmtp:97 apt=96\n"
)

func media(line string, port int, more ...string) string {
	return fmt.Sprintf(line, port) + strings.Join(more, "\n") + "\n"
}

func plan(t testing.TB, text string) *session.Plan {
	t.Helper()
	description, err := sdp.Parse([]byte(head + text))
	if err != nil {
		t.Fatal(err)
	}
	p, err := session.NewPlan(description, session.Host{})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestPortsOfMediaAndRTCP(t *testing.T) {
	for text, want := range map[string]string{
		media(atlas, 10) + media(video, 12):                               "10/11:1 12/13:1",
		media(atlas, 10) + media(video, 11) + media(video, 12):            "10/0:1 11/0:1 12/0:1",
		media(atlas, 10) + "m=audio 11 RTP/AVP 0":                         "10/0:1 11/0:1",
		media(atlas, 10) + "m=audio 11 RTP/AVP 0\nc=IN IP4 233.252.0.1/1": "10/11:1 11/12:1",
		media(atlas, 10, "a=rtcp:12") + media(video, 12, "a=rtcp:20"):     "10/0:1 12/20:1",
		media(atlas, 10, "a=rtcp:20") + media(video, 12, "a=rtcp:20"):     "10/20:1 12/0:1",
		media(atlas, 10, "a=rtcp:11", "a=rtcp-mux") + media(video, 65535): "10/0:1 65535/0:1",
		media(atlas, 10) + media(video, 10):                               "10/11:2",

		"a=group:BUNDLE a b\n" + media(video, 0, "a=mid:b", "a=bundle-only") + media(atlas, 10, "a=mid:a", "a=rtcp-mux"): "10/0:2",
	} {
		var got []string
		for _, transport := range plan(t, text).Transports {
			got = append(got, fmt.Sprintf("%d/%d:%d", transport.Port, transport.ControlPort, len(transport.Streams)))
		}
		if strings.Join(got, " ") != want {
			t.Errorf("got %s, want %s, from:\n%s", got, want, text)
		}
	}
}

func TestOnlyAnAddressThatIsNotLocalMeansAllInterfaces(t *testing.T) {
	var host session.Host
	for _, own := range []string{"192.0.2.1", "192.0.2.2", "2001:db8::1", "fe80::1"} {
		host.Addresses = append(host.Addresses, netip.MustParseAddr(own))
	}
	for _, c := range []struct{ connection, listen, want string }{
		{"IP4 192.0.2.1", "", "[192.0.2.1]"},
		{"IP4 192.0.2.2", "", "[192.0.2.1 192.0.2.2]"},
		{"IP4 198.51.100.1", "", "[192.0.2.1 0.0.0.0]"},
		{"IP4 233.252.0.1/1", "", "[192.0.2.1 233.252.0.1]"},
		{"IP6 2001:db8::1", "", "[192.0.2.1 2001:db8::1]"},
		{"IP6 2001:db8::2", "", "[192.0.2.1 ::]"},
		{"IP6 fe80::1", "", "[192.0.2.1 ::]"},
		{"IP4 192.0.2.2", "0.0.0.0", "[0.0.0.0]"},
	} {
		description, err := sdp.Parse([]byte(head + media(atlas, 10) + media(video, 10, "c=IN "+c.connection)))
		if err != nil {
			t.Fatal(err)
		}
		host.Listen, _ = netip.ParseAddr(c.listen)
		p, err := session.NewPlan(description, host)
		if err != nil {
			t.Fatal(err)
		}
		var got []netip.Addr
		for _, transport := range p.Transports {
			got = append(got, transport.Address)
		}
		if fmt.Sprint(got) != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}
