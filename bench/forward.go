package main

import (
	"fmt"
	"math/rand/v2"

	"gortp/internal/bitstream/vp9"
)

// layeredPackets gives an L3T3 stream of the typical rate, as packets. Its frames have
// real headers, filled out with noise.
func (h host) layeredPackets() (*recording, error) {
	original, err := h.record("sample", job{pipeline: sample + "vp9/l3t3.ivf ! ivfparse", takes: ourVP9.caps})
	if err != nil {
		return nil, err
	}
	sizes := []int{typical.size / 10, 3 * typical.size / 10, 6 * typical.size / 10}
	noise := rand.NewChaCha8([32]byte{})
	buffers := original.buffers[:pictures]
	for i := range buffers {
		frames, err := vp9.Split(nil, buffers[i].data)
		if err != nil || len(frames) != len(sizes) {
			return nil, fmt.Errorf("picture %d of the layered sample does not have %d frames", i, len(sizes))
		}
		var data []byte
		for layer, frame := range frames {
			filled := make([]byte, sizes[layer])
			_, _ = noise.Read(filled)
			copy(filled, frame[:min(len(frame), 48)])
			filled[len(filled)-1] = 0x80 // no superframe index
			data = append(data, filled...)
		}
		buffers[i].data = vp9.AppendIndex(data, sizes)
	}
	frames, err := h.save("layered frames", original.caps, buffers)
	if err != nil {
		return nil, err
	}
	return h.record("layered packets", job{pipeline: "gortpvp9pay scalability-mode=L3T3" + mtu, takes: anyRTP, input: frames})
}

// forwarding compares rtpsvcfilter with taking the frames apart and sending them anew.
func (b *bench) forwarding() error {
	const filter, peer = "rtpsvcfilter", "rtpvp9depay ! rtpvp9pay"
	if !b.wants("forwarding", filter) {
		return nil
	}
	packets, err := b.host.layeredPackets()
	if err != nil {
		return err
	}
	count := len(packets.buffers)
	table := b.table("forwarding", "properties", "packets kept", "ns", code(peer)+", ns", "times as fast")
	for _, row := range []struct {
		properties string
		inLists    bool
	}{
		{"max-temporal-layer=2", false},
		{"max-temporal-layer=1", false},
		{"max-temporal-layer=1", true},
	} {
		ours := job{pipeline: filter + " " + row.properties, takes: anyRTP, input: packets}
		kept, err := b.host.record("output", ours)
		if err != nil {
			return err
		}
		name := row.properties
		trials := []trial{{ours, count, len(kept.buffers)}, {job{pipeline: peer + mtu, takes: anyRTP, input: packets}, count, 0}}
		if row.inLists {
			name += ", fed lists"
			trials = []trial{trials[0].inLists(), trials[1].inLists()}
		}
		costs, err := interleave(*rounds, len(trials), func(i int) (float64, error) { return b.host.measure(trials[i], typical.passes) })
		if err != nil {
			return err
		}
		filtered := samples(costs[0])
		repacked := samples(costs[1])
		table.row(code(name), fmt.Sprintf("%d%%", 100*len(kept.buffers)/count), filtered.whole(), repacked.whole(), repacked.over(filtered).spread())
	}
	return nil
}
