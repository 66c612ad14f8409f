// Package forwardtest puts a forward.Filter between a sender and a receiver.
package forwardtest

import (
	"cmp"
	"errors"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pion/rtp"

	"gortp/internal/bitstream/nalu"
	bitstream "gortp/internal/bitstream/vvc"
	"gortp/payload"
	"gortp/payload/evc"
	"gortp/payload/forward"
	"gortp/payload/nal"
	"gortp/payload/v3c"
	"gortp/payload/vp9"
	"gortp/payload/vvc"
	"gortp/test/kit/naltest"
)

// firstNumber makes the sequence numbers wrap early.
const firstNumber = 65500

// Limits gives the limit for each picture of a stream.
type Limits func(picture int) forward.Limit

// Fixed is one limit for all pictures.
func Fixed(limit forward.Limit) Limits { return func(int) forward.Limit { return limit } }

// Switching takes one of the limits at random for each run of 1 to 12 pictures.
func Switching(seed uint64, limits []forward.Limit) Limits {
	random := rand.New(rand.NewPCG(seed, 1))
	var plan []forward.Limit
	return func(picture int) forward.Limit {
		for len(plan) <= picture {
			plan = append(plan, slices.Repeat([]forward.Limit{limits[random.IntN(len(limits))]}, 1+random.IntN(12))...)
		}
		return plan[picture]
	}
}

// Link is a Filter with a record of what it gives.
type Link struct {
	*forward.Filter
	Out      []*rtp.Packet
	Warnings []error
	Requests int
}

// NewLink records a filter's output, by way of the bytes that it would send.
func NewLink(tb testing.TB, f *forward.Filter) *Link {
	l := &Link{Filter: f}
	f.OnPacket = func(p *rtp.Packet, _ payload.Timing) {
		var sent rtp.Packet
		data, err := p.Marshal()
		if err = cmp.Or(err, sent.Unmarshal(data)); err != nil {
			tb.Fatal(err)
		}
		l.Out = append(l.Out, &sent)
	}
	f.OnWarning = func(err error) { l.Warnings = append(l.Warnings, err) }
	f.OnKeyframeNeeded = func() { l.Requests++ }
	return l
}

// NewNAL is NewLink for a NAL format with default parameters.
func NewNAL(tb testing.TB, format *naltest.Format) *Link {
	tb.Helper()
	f, err := forward.NewNAL(map[*naltest.Format]*nal.Inspector{
		naltest.VVC: vvc.NewInspector(vvc.Params{}), naltest.EVC: evc.NewInspector(evc.Params{}), naltest.V3C: v3c.NewInspector(v3c.Params{}),
	}[format], nil)
	if err != nil {
		tb.Fatal(err)
	}
	return NewLink(tb, f)
}

// Take pushes packets, each under the limit of its picture.
func (l *Link) Take(limits Limits, packets ...*rtp.Packet) *Link {
	for _, p := range packets {
		l.Limit = limits(int(p.Timestamp / naltest.Ticks))
		l.Push(p, payload.Timing{})
	}
	return l
}

// Finish is Take for a whole stream. It gives the output as a jitter buffer would.
func (l *Link) Finish(limits Limits, packets ...*rtp.Packet) []*rtp.Packet {
	l.Take(limits, packets...).Flush()
	return InOrder(l.Out)
}

// Repair answers the receiver's NACKs from the sender's packets, and gives the output again.
func (l *Link) Repair(tb testing.TB, sent []*rtp.Packet) []*rtp.Packet {
	tb.Helper()
	for _, number := range Gaps(InOrder(l.Out)) {
		source, ok := l.SourceOf(number)
		if !ok {
			tb.Fatalf("packet %d has no source", number)
		}
		l.Push(sent[source-sent[0].SequenceNumber], payload.Timing{})
	}
	return InOrder(l.Out)
}

// InOrder sorts packets by their sequence numbers, and keeps one of each.
func InOrder(packets []*rtp.Packet) []*rtp.Packet {
	byNumber := map[uint16]*rtp.Packet{}
	for _, p := range packets {
		byNumber[p.SequenceNumber] = p
	}
	return slices.SortedFunc(maps.Values(byNumber), func(a, b *rtp.Packet) int { return int(int16(a.SequenceNumber - b.SequenceNumber)) })
}

// Gaps lists the sequence numbers that are missing between sorted packets.
func Gaps(packets []*rtp.Packet) (missing []uint16) {
	for i := 1; i < len(packets); i++ {
		for number := packets[i-1].SequenceNumber + 1; number != packets[i].SequenceNumber; number++ {
			missing = append(missing, number)
		}
	}
	return missing
}

// Network loses, delays and doubles packets, each by a chance from 0 to 1.
type Network struct{ Loss, Delay, Double float64 }

// Carry gives the packets as they arrive. A delayed one comes up to 8 places late.
// The first few and the last arrive untouched, since no receiver can miss those.
func (n Network) Carry(seed uint64, packets []*rtp.Packet) (arrived []*rtp.Packet) {
	const spared, maxDelay = 8, 8
	random := rand.New(rand.NewPCG(seed, 2))
	slots := make([][]*rtp.Packet, len(packets)+maxDelay+1)
	for i, p := range packets {
		switch chance := random.Float64(); {
		case i < spared || i == len(packets)-1 || chance >= n.Loss+n.Delay+n.Double:
			slots[i] = slices.Insert(slots[i], 0, p)
		case chance < n.Loss:
		case chance < n.Loss+n.Double:
			slots[i] = slices.Insert(slots[i], 0, p)
			fallthrough
		default:
			late := i + 1 + random.IntN(maxDelay)
			slots[late] = append(slots[late], p)
		}
	}
	return slices.Concat(slots...)
}

// SendNAL packetizes a stream, thinned by the packetizer itself.
func SendNAL(tb testing.TB, f *naltest.Format, p *nal.Packetizer, stream []naltest.AccessUnit, limits Limits) []*rtp.Packet {
	tb.Helper()
	batch := payload.Batch{Header: rtp.Header{SequenceNumber: firstNumber}}
	for i, units := range stream {
		limit := limits(i)
		p.MaxTemporalLayer = limit.TemporalLayers - 1
		p.OutputLayerSet = nal.All
		if limit.HasOutputLayerSet {
			p.OutputLayerSet = limit.OutputLayerSet
		}
		if err := p.Packetize(&batch, f.Join(units...), naltest.At(i)); err != nil && !errors.Is(err, nal.ErrNothingChosen) {
			tb.Fatal(err)
		}
	}
	return naltest.Pointers(batch.Packets)
}

// SendVP9 packetizes a stream, thinned by the packetizer itself.
func SendVP9(tb testing.TB, p *vp9.Packetizer, superframes [][]byte, limits Limits) []*rtp.Packet {
	tb.Helper()
	batch := payload.Batch{Header: rtp.Header{SequenceNumber: firstNumber}}
	p.SetPictureID(32750)
	for i, data := range superframes {
		p.Limit = vp9.Limit{SpatialLayers: limits(i).SpatialLayers, TemporalLayers: limits(i).TemporalLayers}
		if err := p.Packetize(&batch, data, naltest.At(i)); err != nil {
			tb.Fatal(err)
		}
	}
	return naltest.Pointers(batch.Packets)
}

// ReceiveVP9 gives the superframes that a depacketizer finds decodable, and their timestamps.
func ReceiveVP9(packets []*rtp.Packet) (superframes [][]byte, timestamps []uint32) {
	d := vp9.Depacketizer{WaitForKeyframe: true}
	d.OnFrame = func(f *vp9.Frame) {
		superframes = append(superframes, slices.Clone(f.Data))
		timestamps = append(timestamps, f.Timestamp)
	}
	for _, p := range packets {
		d.Push(p, payload.Timing{})
	}
	d.Flush()
	return superframes, timestamps
}

// OperatingPoints lists the limits that make a difference to a NAL stream.
func OperatingPoints(f *naltest.Format, stream []naltest.AccessUnit) (limits []forward.Limit) {
	sublayers := 1
	outputLayerSets := 0
	for _, unit := range slices.Concat(stream...) {
		sublayers = max(sublayers, int(f.TemporalID(nalu.HeaderOf(unit)))+1)
		if f.KindOf(unit) != nalu.VideoSet {
			continue
		}
		if vps, err := bitstream.ParseVPS(unit); err == nil && (outputLayerSets == 0 || len(vps.OLSs) < outputLayerSets) {
			outputLayerSets = len(vps.OLSs)
		}
	}
	for temporal := range sublayers {
		limits = append(limits, forward.Limit{TemporalLayers: temporal})
		for index := range outputLayerSets {
			limits = append(limits, forward.Limit{TemporalLayers: temporal, OutputLayerSet: index, HasOutputLayerSet: true})
		}
	}
	return limits
}
