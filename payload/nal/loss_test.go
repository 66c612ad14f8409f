package nal_test

import (
	"slices"
	"testing"

	"github.com/pion/rtp"

	"gortp/internal/bitstream/nalu"
	"gortp/payload"
	"gortp/payload/nal"
	"gortp/test/kit/naltest"
)

// wrap moves packets to where sequence numbers and timestamps soon wrap.
func wrap(packets []*rtp.Packet) []*rtp.Packet {
	for _, p := range packets {
		p.SequenceNumber -= 100
		p.Timestamp -= 20 * naltest.Ticks
	}
	return packets
}

func indexOf(frame nal.Frame) int { return int((frame.Timestamp + 20*naltest.Ticks) / naltest.Ticks) }

func TestExactlyTheWholeUnitsSurviveLoss(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		stream := f.Synthetic(300)
		for _, network := range naltest.Networks {
			packets := wrap(f.Send(t, packetizer(f, 200, nal.Aggregation(network.Seed%2)), stream...))
			arrived, _, inTime := network.Carry(packets)
			whole := f.Whole(packets, inTime)
			want, indices := naltest.Survivors(stream, whole)
			r := f.NewReceiver()
			naltest.SameAccessUnits(t, r.Finish(arrived...), want...)

			// The flag is on each frame that has the first unit after a missing one.
			afterGap, unit := make([]bool, len(stream)), 0
			for i, units := range stream {
				for range units {
					afterGap[i] = afterGap[i] || unit > 0 && whole[unit] && !whole[unit-1]
					unit++
				}
			}
			for i, frame := range r.Frames[1:] {
				expect(t, "access unit", indexOf(frame), indices[i+1])
				expect(t, "discontinuous", frame.Discontinuous, afterGap[indices[i+1]])
			}
			first, last := slices.Index(inTime, true), len(inTime)-1
			for !inTime[last] {
				last--
			}
			late := int(r.Stats().Dropped[payload.Late])
			expect(t, "lost packets", int(r.Stats().Lost), last-first+1-(len(arrived)-late))
		}
	})
}

func TestWaitForKeyframeHoldsBackAllThatDepends(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		stream := f.Synthetic(600)
		for _, maxDONDiff := range []int{0, 5} {
			for _, network := range naltest.Networks {
				p, r := packetizer(f, 200, nal.AggregateNone), f.NewReceiver()
				p.MaxDONDiff, r.MaxDONDiff, r.WaitForKeyframe = maxDONDiff, maxDONDiff, true
				packets := wrap(f.Send(t, p, stream...))
				arrived, _, inTime := network.Carry(packets)
				harmed := make([]bool, len(stream))
				for i, packet := range packets {
					at := indexOf(nal.Frame{Timestamp: packet.Timestamp})
					harmed[at] = harmed[at] || !inTime[i]
				}

				r.Take(arrived...)
				delivered := make([]bool, len(stream))
				for i, frame := range r.Frames {
					at := indexOf(frame)
					naltest.SameUnits(t, r.AccessUnits[i], stream[at])
					expect(t, "what it depends on came out", at%10 == 0 || delivered[at-1], true)
					delivered[at] = true
				}
				for at := range stream {
					// Interleaving blurs which access unit a loss was in.
					if maxDONDiff == 0 && !slices.Contains(harmed[at-at%10:at+1], true) {
						expect(t, "an unharmed access unit came out", delivered[at], true)
					}
				}
				expect(t, "some came out", len(r.Frames) > 0 || network.Loss > 0.2, true)
				expect(t, "key frames were asked for", r.Requests > 0, true)
			}
		}
	})
}

func TestNoRequestWithoutLoss(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		stream := f.Synthetic(25)
		r := f.NewReceiver()
		r.WaitForKeyframe = true
		naltest.SameAccessUnits(t, r.Finish(f.Send(t, f.NewPacketizer(), stream...)...), stream...)
		expect(t, "requests", r.Requests, 0)

		r = f.NewReceiver()
		r.WaitForKeyframe = true
		naltest.SameAccessUnits(t, r.Finish(f.Send(t, f.NewPacketizer(), stream[7:]...)...), stream[10:]...)
		expect(t, "requests after joining late", r.Requests, 3)
	})
}

func without(packets []*rtp.Packet, index int) []*rtp.Packet {
	return slices.Delete(slices.Clone(packets), index, index+1)
}

func TestRecoveryAtCRADropsItsRASLPictures(t *testing.T) {
	f := naltest.VVC
	stream := f.Sample(t, "randomaccess.266")
	r := f.NewReceiver()
	r.WaitForKeyframe = true
	want := slices.DeleteFunc(slices.Clone(stream[17:]), func(units accessUnit) bool { return slices.Contains(f.KindsOf(units), nalu.SkippedSlice) })
	expect(t, "RASL pictures", len(stream[17:])-len(want), 15)
	naltest.SameAccessUnits(t, r.Finish(without(f.Send(t, f.NewPacketizer(), stream...), 3)...), want...)
}

func TestSetsOfDroppedAccessUnitsAreKept(t *testing.T) {
	f := naltest.VVC
	stream := f.Sample(t, "paramsets-once.266")
	r := f.NewReceiver()
	r.WaitForKeyframe = true
	got := r.Finish(without(f.Send(t, f.NewPacketizer(), stream...), 4)...)
	naltest.SameUnits(t, got[0][:2], stream[0][:2])
	expect(t, "key", r.Frames[0].Key && r.Frames[0].Timestamp > 0, true)
}
