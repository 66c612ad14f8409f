package vp9_test

import (
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pion/rtp"

	"gortp/payload/vp9"
	"gortp/test/kit/vp9test"
)

// network loses packets singly and in bursts, and repeats and delays some. It
// also says which frames arrive whole and in order. The first packet always does.
func network(wire []wireFrame, seed uint64, percent int) (packets []rtp.Packet, whole []bool) {
	random := rand.New(rand.NewPCG(seed, uint64(percent)))
	var delayed []rtp.Packet
	burst := 0
	for _, f := range wire {
		ok := true
		for _, p := range f.packets {
			if random.IntN(100) < percent && len(packets) > 0 {
				burst = 1 + random.IntN(1+int(seed%3)*3)
			}
			if burst > 0 {
				if burst, ok = burst-1, false; random.IntN(4) == 0 {
					delayed = append(delayed, p)
				}
				continue
			}
			packets = append(append(packets, p), delayed...)
			if delayed = nil; random.IntN(20) == 0 {
				packets = append(packets, p)
			}
		}
		whole = append(whole, ok)
	}
	return packets, whole
}

func eachLoss(wire []wireFrame, seeds uint64, test func(packets []rtp.Packet, whole []bool)) {
	for _, percent := range []int{1, 3, 10, 30} {
		for seed := range seeds {
			test(network(wire, seed, percent))
		}
	}
}

func TestLossGivesExactlyTheWholeFrames(t *testing.T) {
	for _, name := range []string{"plain", "altref", "l3t3"} {
		for _, ids := range []vp9.PictureIDMode{vp9.PictureID15Bit, vp9.PictureID7Bit, vp9.PictureIDNone} {
			wire := readWire(t, packetize(t, &vp9.Packetizer{PictureIDMode: ids, SplitHiddenFrames: true}, vp9test.Sample(t, name)))
			eachLoss(wire, 30, func(packets []rtp.Packet, whole []bool) {
				var want [][]byte
				var afterGap []bool
				for i, f := range wire {
					if whole[i] {
						want, afterGap = append(want, f.data), append(afterGap, i > 0 && !whole[i-1])
					}
				}
				r := new(receiver).push(packets...)
				vp9test.Equal(t, vp9test.Frames(t, r.finish()...), want)
				for i, f := range r.frames {
					n := len(vp9test.Frames(t, f.Data))
					if f.Discontinuous != slices.Contains(afterGap[:n], true) {
						t.Fatalf("%s: superframe %d has Discont %v", name, i, f.Discontinuous)
					}
					afterGap = afterGap[n:]
				}
			})
		}
	}
}

func TestWaitingHoldsBackExactlyWhatDependsOnALoss(t *testing.T) {
	for name, mode := range modes {
		eachMode(t, name, func(t *testing.T, flexible bool) {
			p := vp9.Packetizer{Mode: mode, Flexible: flexible, PictureIDMode: vp9.PictureID7Bit}
			wire := readWire(t, packetize(t, &p, vp9test.Sample(t, name)))
			eachLoss(wire, 100, func(packets []rtp.Packet, whole []bool) {
				var want [][]byte
				for i, ok := range vp9test.Decodable(t, name, whole) {
					if ok {
						want = append(want, wire[i].data)
					}
				}
				r := receiver{Depacketizer: vp9.Depacketizer{WaitForKeyframe: true}}
				vp9test.Equal(t, vp9test.Frames(t, r.push(packets...).finish()...), want)
			})
		})
	}
}

func TestWhatIsNotHeldBackDecodesRight(t *testing.T) {
	senders := map[string]vp9.Packetizer{
		"pattern": {}, "flexible": {Flexible: true}, "no IDs": {PictureIDMode: vp9.PictureIDNone},
		"hidden pictures": {SplitHiddenFrames: true},
	}
	for _, name := range []string{"altref", "l1t3", "l3t3", "l3t3-key"} {
		superframes := vp9test.Sample(t, name)
		var clean [3][]vp9test.Picture // by the highest spatial layer
		for layer := range clean {
			p := vp9.Packetizer{Limit: vp9.Limit{SpatialLayers: layer + 1}}
			clean[layer] = vp9test.Decode(t, depacketize(packetize(t, &p, superframes)))
		}
		for sender, p := range senders {
			p.Mode = modes[name]
			eachLoss(readWire(t, packetize(t, &p, superframes)), 2, func(packets []rtp.Packet, _ []bool) {
				r := receiver{Depacketizer: vp9.Depacketizer{WaitForKeyframe: true}}
				var want []vp9test.Picture
				got := r.push(packets...).finish()
				for _, f := range r.frames {
					if !f.Hidden {
						want = append(want, clean[bits.Len8(uint8(f.Layers.Spatial))-1][f.Timestamp/ticksPerPicture])
					}
				}
				if len(got) > 0 && !slices.Equal(vp9test.Decode(t, got), want) {
					t.Errorf("%s, %s: damaged pictures", name, sender)
				}
			})
		}
	}
}

func TestKeyFrameIsAskedForOnlyWhenNeeded(t *testing.T) {
	for name, mode := range modes {
		eachMode(t, name, func(t *testing.T, flexible bool) {
			wire := readWire(t, packetize(t, &vp9.Packetizer{Mode: mode, Flexible: flexible}, vp9test.Sample(t, name)))
			for lost, l := range vp9test.Layers(t, name)[:12*mode.SpatialLayers] {
				for wanted := range mode.SpatialLayers {
					r := receiver{Depacketizer: vp9.Depacketizer{Limit: vp9.Limit{SpatialLayers: wanted + 1}}}
					for i, f := range wire {
						if i != lost {
							r.push(f.packets...)
						} else {
							r.push(f.packets[1:]...)
						}
					}
					reaches := l.Spatial == wanted || l.Spatial < wanted && (l.Picture == 0 || !mode.KeyOnly)
					if want := l.Temporal == 0 && reaches; (r.requests > 0) != want {
						t.Fatalf("losing %+v with layer %d wanted: %d requests", l, wanted, r.requests)
					}
				}
			}
		})
	}
}

func TestGapWithoutLostFramesNeedsNoKey(t *testing.T) {
	// The missing packet was padding or forward error correction.
	r := receiver{Depacketizer: vp9.Depacketizer{WaitForKeyframe: true}}
	if r.push(script("8c 01"+keyFrame+"M", "lost", "/", "cc 02 86 00 4002 M")...); len(r.frames) != 2 || r.requests > 0 {
		t.Errorf("%d frames, %d requests", len(r.frames), r.requests)
	}
}

func TestTL0PICIDXTellsWhatWasLostWithoutAGroup(t *testing.T) {
	for tl0, want := range map[string]int{"08": 2, "09": 1} {
		r := receiver{Depacketizer: vp9.Depacketizer{WaitForKeyframe: true}}
		r.push(script("ac 01 00 07"+keyFrame+"M", "lost", "/", "ec 04 00"+tl0+interFrame+"M")...)
		if len(r.frames) != want {
			t.Errorf("TL0PICIDX %s: %d frames, want %d", tl0, len(r.frames), want)
		}
	}
}

func TestKeyFrameWithoutAStructureRestartsTheGroup(t *testing.T) {
	// In this group of two, the second picture is used by no other.
	const structure = "08 02 0402 0401"
	r := receiver{Depacketizer: vp9.Depacketizer{WaitForKeyframe: true}}
	r.push(script("ae 00 00 00"+structure+keyFrame+"M", "/", "ac 01 00 01"+keyFrame+"M", "/",
		"lost", "/", "ec 03 00 03"+interFrame+"M")...)
	if len(r.frames) != 3 || r.requests > 0 {
		t.Errorf("%d frames, %d requests", len(r.frames), r.requests)
	}
}
