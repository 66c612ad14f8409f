package v3cbin_test

import (
	"testing"

	"gortp/elements/internal/v3cbin"
)

// The ends of a session may be of different releases.
func TestThePacketOfDropsKeepsItsLayout(t *testing.T) {
	p := v3cbin.DropsPacket(1, 7, 3)
	if data, _ := p.Marshal(); string(data) != "\x80\xcc\x00\x04\x00\x00\x00\x01V3CD\x00\x00\x00\x07\x00\x00\x00\x03" {
		t.Errorf("got %q", data)
	}
	if source, groups, ok := v3cbin.ReadDrops(p); source != 7 || groups != 3 || !ok {
		t.Errorf("got %d groups of source %d", groups, source)
	}
	p.Name = "ELSE"
	if _, _, ok := v3cbin.ReadDrops(p); ok {
		t.Error("another application's packet was read")
	}
}
