package main

import (
	"fmt"
	"os/exec"
	"regexp"
	"strconv"
)

var benchmarkLine = regexp.MustCompile(`([\d.]+) ns/packet.*\s(\d+) allocs/op`)

type libraryCost struct{ nanoseconds, allocations float64 }

// library runs the Go benchmarks of the payload packages.
func (b *bench) library() error {
	table := b.table("library", "package", "job", "ns", "pion/rtp, ns", "times as fast", "allocations a second of video", "pion/rtp's")
	for _, name := range []string{"payload/vvc", "payload/vp9"} {
		if !b.wants("library", name) {
			continue
		}
		program := b.host.path(name + ".test")
		if out, err := exec.Command("go", "test", "-c", "-o", program, "./"+name).CombinedOutput(); err != nil {
			return fmt.Errorf("building %s: %w\n%s", name, err, out)
		}
		for _, job := range []string{"Packetize", "Depacketize"} {
			costs, err := interleave(min(*rounds, 5), 2, func(i int) (libraryCost, error) {
				return benchmark(program, "^Benchmark"+job+"$/^"+[]string{"gortp", "pion"}[i]+"$")
			})
			if err != nil {
				return err
			}
			times := func(c libraryCost) float64 { return c.nanoseconds }
			counts := func(c libraryCost) float64 { return c.allocations }
			ours := each(costs[0], times)
			peer := each(costs[1], times)
			table.row(code(name), job, ours.whole(), peer.whole(), peer.over(ours).spread(), each(costs[0], counts).whole(), each(costs[1], counts).whole())
		}
	}
	return nil
}

func benchmark(program, pattern string) (c libraryCost, err error) {
	cmd := exec.Command(program, "-test.run=^$", "-test.benchtime=200ms", "-test.bench="+pattern)
	out, err := cmd.CombinedOutput()
	match := benchmarkLine.FindStringSubmatch(string(out))
	if err != nil || match == nil {
		return c, fmt.Errorf("%s gave no figure:\n%s", cmd, out)
	}
	c.nanoseconds, _ = strconv.ParseFloat(match[1], 64)
	c.allocations, _ = strconv.ParseFloat(match[2], 64)
	return c, nil
}
