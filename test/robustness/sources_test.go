package robustness

import (
	"slices"
	"testing"

	"gortp/test/kit/gsttest"
	"gortp/test/kit/naltest"
)

func TestAMixerKeepsContributingSourcesWithinTheMTU(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		sent := f.packets(t, 300)
		for _, p := range sent {
			p.CSRC = []uint32{7, 8}
		}
		p := gsttest.New(t, "%s source-info=true ! %s source-info=true mtu=100", f.depay, f.pay).Start(f.rtpCaps)
		out := p.Push(gsttest.Buffers(t, sent...)...).Finish()
		packets := gsttest.Packets(t, out)
		for i, packet := range packets {
			if !slices.Equal(packet.CSRC, []uint32{7, 8, 1}) || len(out[i].Data) > 100 {
				t.Fatalf("packet %d has %d bytes and the sources %v", i, len(out[i].Data), packet.CSRC)
			}
		}
		frames, _ := f.depacketize(packets, 1<<20)
		naltest.SameUnits(t, frames, dataOf(f.frames))
	})
}
