package main

import (
	"bytes"
	"fmt"
	"os"
	"time"
)

// growing makes a job whose hardest dimension has the given scale, 1 or 10.
type growing struct {
	element, input string
	makeJob        func(h host, scale int) (job, error)
}

func hugeUnit(scale int) workload { return workload{name: "huge", slices: 1, size: scale * 3_000_000} }

func manyUnits(scale int) workload {
	return workload{name: "many", slices: scale * 6_000, size: 100, properties: " aggregate-mode=max"}
}

func interleaved(scale int) workload {
	w := manyUnits(scale)
	w.properties = fmt.Sprint(" max-don-diff=", scale*800)
	return w
}

func paying(f *format, w func(int) workload) func(host, int) (job, error) {
	return func(h host, scale int) (job, error) {
		frames, err := h.stream(f, w(scale), 3)
		return job{pipeline: f.pay + mtu + w(scale).properties, takes: anyRTP, input: frames}, err
	}
}

func depaying(f *format, w func(int) workload) func(host, int) (job, error) {
	return func(h host, scale int) (job, error) {
		pay, err := paying(f, w)(h, scale)
		if err != nil {
			return job{}, err
		}
		packets, err := h.record("packets", pay)
		return job{pipeline: f.depay, takes: f.caps, input: packets}, err
	}
}

func parsing(w func(int) workload) func(host, int) (job, error) {
	return func(h host, scale int) (job, error) {
		frames, err := h.stream(ourVVC, w(scale), 3)
		if err != nil {
			return job{}, err
		}
		file, err := h.file("growing", ourVVC.caps, frames.joined(), 4096)
		return job{pipeline: ourVVC.parse, takes: ourVVC.caps, input: file}, err
	}
}

func remuxing(h host, scale int) (job, error) {
	data, err := os.ReadFile("testdata/v3c/pointcloud.v3c")
	if err != nil {
		return job{}, err
	}
	// The first byte is the stream's header.
	file, err := h.file("growing", "video/x-v3c", append(data[:1:1], bytes.Repeat(data[1:], 50*scale)...), 4096)
	pipeline := "v3cdemux name=d v3cmux name=m"
	for _, pad := range []string{"atlas_0", "occupancy_0", "geometry_0", "attribute_0"} {
		pipeline += fmt.Sprintf(" d.%s ! m.%[1]s", pad)
	}
	return job{pipeline: pipeline, takes: "video/x-v3c", input: file}, err
}

// growth gives each element ten times the input, to show anything worse than linear.
func (b *bench) growth() error {
	table := b.table("growth", "element", "input", "CPU, ms", "times as long", "peak memory, MiB")
	const huge, many = "3 units of 3 or 30 MB", "3 access units of 6,000 or 60,000 units"
	for _, g := range []growing{
		{"vvcparse", huge, parsing(hugeUnit)},
		{"vvcparse", many, parsing(manyUnits)},
		{"rtpvvcpay", huge, paying(ourVVC, hugeUnit)},
		{"rtpvvcpay", many, paying(ourVVC, manyUnits)},
		{"rtpvvcpay", "the same, interleaved by 800 or 8,000", paying(ourVVC, interleaved)},
		{"rtpvvcdepay", huge, depaying(ourVVC, hugeUnit)},
		{"rtpvvcdepay", many, depaying(ourVVC, manyUnits)},
		{"rtpvvcdepay", "the same, interleaved by 800 or 8,000", depaying(ourVVC, interleaved)},
		{"gortpvp9depay", huge, depaying(ourVP9, hugeUnit)},
		{"v3cdemux ! v3cmux", "1,200 or 12,000 frames", remuxing},
	} {
		if !b.wants("growth", g.element) {
			continue
		}
		var times, memory [2]samples
		for i, scale := range []int{1, 10} {
			j, err := g.makeJob(b.host, scale)
			if err != nil {
				return err
			}
			costs, err := interleave(min(*rounds, 5), 1, func(int) (cost, error) { return b.host.run(j.with("--once")) })
			if err != nil {
				return err
			}
			times[i] = each(costs[0], func(c cost) float64 { return float64(c.CPU) / float64(time.Millisecond) })
			memory[i] = each(costs[0], mebibytes)
		}
		table.row(code(g.element), g.input, times[0].whole()+", "+times[1].whole(),
			fmt.Sprintf("%.1f", times[1].median()/times[0].median()), memory[0].whole()+", "+memory[1].whole())
	}
	return nil
}
