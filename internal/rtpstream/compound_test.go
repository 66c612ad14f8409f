package rtpstream_test

import (
	"fmt"
	"testing"

	"gortp/internal/rtpstream"
)

func TestABadPacketOfRTCPCostsOnlyItself(t *testing.T) {
	const (
		report = "\x80\xc9\x00\x01\x00\x00\x00\x07"
		bye    = "\x81\xcb\x00\x01\x00\x00\x00\x07"
		// A source description whose item is longer than the packet.
		bad = "\x81\xca\x00\x02\x00\x00\x00\x07\x01\x09ab"
	)
	for data, want := range map[string]string{
		report + bad + bye: "*rtcp.ReceiverReport*rtcp.Goodbye",
		report + bye[:7]:   "*rtcp.ReceiverReport",
		"text" + report:    "",
	} {
		got := ""
		for _, p := range rtpstream.ReadRTCP([]byte(data)) {
			got += fmt.Sprintf("%T", p)
		}
		if got != want {
			t.Errorf("%q gives %s", data, got)
		}
	}
}
