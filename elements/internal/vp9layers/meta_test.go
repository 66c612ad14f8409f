package vp9layers

import (
	"slices"
	"testing"

	"gortp/payload"
	"gortp/payload/vp9"
)

// Any picture group that the meta takes must be one that can be sent.
func FuzzPictureGroup(f *testing.F) {
	for _, text := range []string{"0u:4 2u:1 1u:2 2u:1", "0 7:1:2:255", "1:1", "0:0"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		group, err := parseGroup(nil, text)
		if err != nil {
			return
		}
		if again, err := parseGroup(nil, formatGroup(group)); err != nil || !slices.Equal(again, group) {
			t.Errorf("%v came back as %v, %v", group, again, err)
		}
		p := vp9.Packetizer{MaxPayload: 1188}
		if err := p.PacketizeLayers(&payload.Batch{}, []byte{0x88}, payload.Timing{}, &vp9.Layers{Group: group}); err != nil {
			t.Error(err)
		}
	})
}
