package robustness

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pion/rtp"

	"gortp/internal/testkit/gsttest"
	"gortp/internal/testkit/naltest"
	"gortp/payload"
)

// damage changes one packet in twenty, in each way that must end a run of spliced ones.
func damage(packets []*rtp.Packet, seed uint64) (damaged []*rtp.Packet) {
	random := rand.New(rand.NewPCG(seed, 0))
	for _, p := range packets {
		p = p.Clone()
		switch random.IntN(140) {
		case 0:
			continue
		case 1:
			p.Marker = !p.Marker
		case 2:
			p.Timestamp++
		case 3:
			p.SSRC++
		case 4:
			p.Payload = p.Payload[:min(random.IntN(9), len(p.Payload))]
		case 5, 6:
			p.Payload[random.IntN(min(6, len(p.Payload)))] ^= 1 << random.IntN(8)
		}
		damaged = append(damaged, p)
	}
	return damaged
}

// The elements copy most fragments without showing them to the payload packages.
func TestElementsAgreeWithThePayloadPackages(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		sent := f.packets(t, 60)
		for seed := range uint64(20) {
			packets, limit := damage(sent, seed), []int{payload.DefaultMaxFrameSize, 500}[seed%2]
			packets = packets[:len(packets)-int(seed)] // often inside a unit
			want, stats := f.depacketize(packets, limit)

			p := gsttest.New(t, "%s name=depay max-frame-size=%d", f.depay, limit).Start(f.rtpCaps)
			naltest.SameUnits(t, dataOf(p.Push(gsttest.Buffers(t, packets...)...).Finish()), want)
			var got []uint64
			for _, field := range []string{"packets", "fragment-packets", "lost-packets", "dropped-too-large", "dropped-incomplete"} {
				got = append(got, uint64(p.Stat("depay", field)))
			}
			if want := []uint64{stats.Packets, stats.Fragment, stats.Lost, stats.Dropped[payload.TooLarge], stats.Dropped[payload.Incomplete]}; !slices.Equal(got, want) {
				t.Errorf("seed %d: counts %v, want %v", seed, got, want)
			}
			p.Close()
		}
	})
}

func TestFlushInsideAUnit(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		in := gsttest.Buffers(t, f.packets(t, 60)...)
		for cut := range 30 {
			p := gsttest.New(t, "%s name=depay", f.depay).Start(f.rtpCaps).Push(in[:cut]...)
			p.Flush()
			p.Take()
			naltest.SameUnits(t, dataOf(p.Push(in...).Finish()), dataOf(f.frames))
			if got := p.Stat("depay", "packets"); got != cut+len(in) {
				t.Errorf("%d packets were counted, want %d", got, cut+len(in))
			}
			p.Close()
		}
	})
}
