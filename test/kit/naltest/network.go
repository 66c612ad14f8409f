package naltest

import (
	"math/rand/v2"
	"slices"

	"github.com/pion/rtp"

	"gortp/internal/bitstream/nalu"
)

// Network is a seeded model of a bad one.
type Network struct {
	Seed uint64
	// Loss is the chance that a run of Burst packets is lost. Disorder is that of
	// a duplicate, and that of two packets changing places.
	Loss, Disorder float64
	Burst          int
}

// Networks go from 1% to 30% loss, with and without bursts and disorder.
var Networks = []Network{
	{1, 0.01, 0, 1}, {2, 0.05, 0.03, 1}, {3, 0.1, 0, 1}, {4, 0.3, 0.1, 1}, {5, 0.01, 0.01, 8}, {6, 0, 0.02, 1},
}

// Carry gives the packets that arrive, and says of each that was sent whether it
// came at all, and whether it came ahead of all later ones.
func (n Network) Carry(packets []*rtp.Packet) (arrived []*rtp.Packet, came, inTime []bool) {
	random := rand.New(rand.NewPCG(n.Seed, 0))
	var order []int
	for i := 0; i < len(packets); i++ {
		switch chance := random.Float64(); {
		case chance < n.Loss:
			i += n.Burst - 1
		case chance < n.Loss+n.Disorder:
			order = append(order, i, i)
		case chance < n.Loss+2*n.Disorder && len(order) > 1:
			order = slices.Insert(order, len(order)-1, i)
		default:
			order = append(order, i)
		}
	}
	came = make([]bool, len(packets))
	inTime = make([]bool, len(packets))
	newest := -1
	for _, i := range order {
		arrived = append(arrived, packets[i])
		came[i] = true
		if i > newest {
			inTime[i] = true
			newest = i
		}
	}
	return arrived, came, inTime
}

// Whole says of each unit in packets without DONL whether all of it is in those that are kept.
func (f *Format) Whole(packets []*rtp.Packet, kept []bool) (whole []bool) {
	for i, p := range packets {
		switch kind := f.Type.Get(nalu.HeaderOf(p.Payload)); {
		case kind == f.AP:
			units, _ := nalu.Framing(2).Split(nil, p.Payload[nalu.HeaderSize:])
			whole = append(whole, slices.Repeat(kept[i:i+1], len(units))...)
		case kind == f.FU && p.Payload[2]&Start == 0:
			whole[len(whole)-1] = whole[len(whole)-1] && kept[i]
		default:
			whole = append(whole, kept[i])
		}
	}
	return whole
}

// Survivors cuts a stream down to the whole units, and gives the index of each
// access unit that has any.
func Survivors(stream []AccessUnit, whole []bool) (survivors []AccessUnit, indices []int) {
	for i, units := range stream {
		var kept AccessUnit
		for j, unit := range units {
			if whole[j] {
				kept = append(kept, unit)
			}
		}
		whole = whole[len(units):]
		if kept != nil {
			survivors = append(survivors, kept)
			indices = append(indices, i)
		}
	}
	return survivors, indices
}

// Synthetic makes a stream of several slices a picture, with a key picture and
// its parameter sets in every tenth access unit. Each slice is different.
func (f *Format) Synthetic(count int) (stream []AccessUnit) {
	for i := range count {
		units := AccessUnit{}
		kind := nalu.Slice
		if i%10 == 0 {
			units = AccessUnit{Fill(f.Header(nalu.SequenceSet, 0), 3, 0), Fill(f.Header(nalu.PictureSet, 0), 3, 0)}
			kind = nalu.IntraSlice
		}
		stream = append(stream, append(units, f.Unit(kind, 20+i%50, i), f.Unit(kind, 100+i*37%500, i), f.Unit(nalu.Suffix, 10, i)))
	}
	return stream
}
