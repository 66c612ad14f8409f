package evc_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"gortp/internal/bitstream/bits"
	"gortp/payload/forward"
	"gortp/payload/nal"
	"gortp/test/kit/forwardtest"
	"gortp/test/kit/naltest"
)

// picture is one of a stream that is written here from the syntax tables. It is predicted from the first active of its references.
type picture struct {
	order, temporal int
	references      []int
	active          int
}

type syntax struct{ bits.Writer }

func begin(nalType, temporal int) *syntax {
	w := &syntax{}
	w.Bits(16, uint32(nalType+1)<<9|uint32(temporal)<<6)
	return w
}

func (w *syntax) digits(text string) *syntax {
	for _, digit := range strings.ReplaceAll(text, " ", "") {
		w.Flag(digit == '1')
	}
	return w
}

func (w *syntax) list(p picture) {
	w.UE(uint32(len(p.references)))
	last := p.order
	for _, order := range p.references {
		w.UE(uint32(max(last-order, order-last)))
		w.Flag(order > last)
		last = order
	}
}

// write gives a Main stream of I and P pictures, whose lists are in the slices or else in the SPS. Each slice ends with its index.
func write(pictures []picture, inSPS bool) (stream []naltest.AccessUnit) {
	// 64x64 without tools, with reference lists and 8-bit order counts.
	sps := begin(24, 0).digits("1 00000001 01111011" + strings.Repeat("0", 64) + "010 0000001000001 0000001000001 011 011 000000000 1 1 00 00101 00100 0 1")
	candidates := pictures[:0]
	if inSPS {
		candidates = pictures
	}
	sps.UE(uint32(len(candidates)))
	for _, p := range candidates {
		sps.list(p)
	}
	sets := [][]byte{sps.digits("0 0 0 1").Bytes(), begin(25, 0).digits("1 1 111 0 1 1 0 0 0 1").Bytes()}
	for i, p := range pictures {
		if p.order == 0 {
			stream = append(stream, append(slices.Clone(sets), append(begin(1, 0).digits("1 011 0").Bytes(), byte(i))))
			continue
		}
		w := begin(0, p.temporal).digits("1")
		w.UE(uint32(2 - min(p.active, 1))) // slice_type
		w.Bits(8, uint32(p.order))
		if inSPS {
			w.digits("1").UE(uint32(i))
		} else {
			w.list(p)
			w.list(p)
		}
		if p.active > 0 {
			w.digits("1").UE(uint32(p.active - 1))
		}
		stream = append(stream, naltest.AccessUnit{append(w.Bytes(), byte(i))})
	}
	return stream
}

func TestThinningNeverKeepsAPictureWithoutItsReferences(t *testing.T) {
	// Groups of three, which no halving explains. Sublayer 0 refers to sublayer 1, and names sublayer 2 without using it.
	period := []picture{
		{0, 0, nil, 0}, {3, 0, []int{0}, 1}, {1, 1, []int{0, 3}, 2}, {2, 2, []int{1, 3}, 2},
		{6, 0, []int{3, 1, 2}, 2}, {4, 1, []int{3, 6}, 2}, {5, 2, []int{4, 6}, 2}, {9, 0, []int{6}, 1},
		{12, 0, []int{9}, 0}, {13, 1, []int{12}, 1}, {15, 0, []int{12, 13}, 2},
	}
	pictures := slices.Repeat(period, 2)
	f := naltest.EVC
	for _, inSPS := range []bool{false, true} {
		stream := write(pictures, inSPS)
		for chosen, want := range [][]int{
			{0, 1, 8, 9, 10, 11, 12, 13, 15, 16, 18, 19, 20, 21}, // from the intra picture on, sublayer 1 is kept
			{0, 1, 2, 4, 5, 7, 8, 9, 10, 11, 12, 13, 15, 16, 18, 19, 20, 21},
		} {
			whole := f.Send(t, f.NewPacketizer(), stream...)
			var warnings []error
			packetizer := f.NewPacketizer()
			packetizer.MaxTemporalLayer = chosen
			packetizer.OnWarning = func(err error) { warnings = append(warnings, err) }
			sent := f.NewReceiver().Finish(f.Send(t, packetizer, stream...)...)
			receiver := f.NewReceiver()
			receiver.MaxTemporalLayer = chosen
			received := receiver.Finish(whole...)
			link := forwardtest.NewNAL(t, f)
			forwarded := f.NewReceiver().Finish(link.Finish(forwardtest.Fixed(forward.Limit{TemporalLayers: chosen + 1}), whole...)...)

			for where, c := range map[string]struct {
				kept     []naltest.AccessUnit
				warnings []error
			}{"packetizer": {sent, warnings}, "depacketizer": {received, receiver.Warnings}, "filter": {forwarded, link.Warnings}} {
				var got []int
				for _, units := range c.kept {
					slice := units[len(units)-1]
					got = append(got, int(slice[len(slice)-1]))
				}
				if !slices.Equal(got, want) {
					t.Errorf("the %s keeps %v up to sublayer %d, with lists in the SPS %v", where, got, chosen, inSPS)
				}
				if len(c.warnings) != 1-chosen || chosen == 0 && !errors.Is(c.warnings[0], nal.ErrSublayerKept) {
					t.Errorf("the %s warns of %v up to sublayer %d", where, c.warnings, chosen)
				}
			}
			if (link.Requests > 0) != (chosen == 0) {
				t.Errorf("the filter asks for %d key frames up to sublayer %d", link.Requests, chosen)
			}
		}
	}
}
