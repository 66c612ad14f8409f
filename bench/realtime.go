package main

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// The figures here are taken in real time, so they have fewer rounds.
func realTimeRounds() int { return min(*rounds, 3) }

// sides are ours and the peer, for each kind of engine.
var sides = [][]*format{{ourVVC, stockH265}, {ourVP9, stockVP9}}

// contest makes a job for each side from its trials on the typical workload.
func (b *bench) contest(pair []*format, rounds int, makeJob func(*format, trials) job) (_ [][]cost, err error) {
	all := make([]trials, len(pair))
	for i, f := range pair {
		all[i], err = b.host.trials(f, typical)
		if err != nil {
			return nil, err
		}
	}
	return interleave(rounds, len(pair), func(i int) (cost, error) { return b.host.run(makeJob(pair[i], all[i])) })
}

// paced plays frames in real time.
func paced(pipeline string, f *format, t trials, streams, passes int) job {
	return job{pipeline, f.caps, t.pay.input, []string{"--paced", number("streams", streams), number("passes", passes)}}
}

func mebibytes(c cost) float64 { return float64(c.ResidentKiB) / 1024 }

// concurrent makes a table of a pipeline from payloader to depayloader, for each number of streams.
func (b *bench) concurrent(name string, counts []int, between func(*format) string) error {
	table := b.table(name, "format", "streams", "CPU, % of a core", "peer's", "times as fast", "memory, MiB", "peer's")
	const passes = 2
	share := func(c cost) float64 { return 100 * c.CPU.Seconds() / (passes * pictures / frameRate) }
	for _, pair := range sides {
		for _, streams := range counts {
			if !b.wants(name, pair[0].name, strconv.Itoa(streams)) {
				continue
			}
			costs, err := b.contest(pair, realTimeRounds(), func(f *format, t trials) job {
				return paced(f.pay+mtu+between(f)+f.depay, f, t, streams, passes)
			})
			if err != nil {
				return err
			}
			for _, c := range slices.Concat(costs...) {
				if want := streams * passes * pictures; c.Outputs != want {
					return fmt.Errorf("%d of %d pictures came out; is the machine busy?", c.Outputs, want)
				}
			}
			ours := each(costs[0], share)
			peer := each(costs[1], share)
			table.row(strings.ToUpper(pair[0].name), strconv.Itoa(streams), ours.tenths(), peer.tenths(),
				peer.over(ours).spread(), each(costs[0], mebibytes).tenths(), each(costs[1], mebibytes).tenths())
		}
	}
	return nil
}

func (b *bench) scale() error {
	return b.concurrent("scale", []int{1, 200}, func(*format) string { return " ! " })
}

func (b *bench) loopback() error {
	port, err := freePort()
	if err != nil {
		return err
	}
	return b.concurrent("loopback", []int{1, 20}, func(f *format) string {
		return fmt.Sprintf(" ! udpsink host=127.0.0.{stream} port=%d sync=false async=false udpsrc address=127.0.0.{stream} port=%[1]d"+
			" buffer-size=2000000 caps=%s,media=video,clock-rate=90000,encoding-name=%s ! rtpjitterbuffer ! ", port, anyRTP, f.encoding)
	})
}

func (b *bench) delay() error {
	table := b.table("delay", "element", "access units", "median, µs", "99.9th percentile, µs", "garbage collections")
	const passes = 3
	for _, pair := range sides {
		if !b.wants("delay", pair[0].name) {
			continue
		}
		costs, err := b.contest(pair, realTimeRounds(), func(f *format, t trials) job {
			j := paced(f.pay+mtu, f, t, 50, passes)
			j.takes = anyRTP
			return j
		})
		if err != nil {
			return err
		}
		for i, f := range pair {
			var delays samples
			collections := 0
			for _, c := range costs[i] {
				// The first second has each stream's negotiation, and all start together.
				for stream := range slices.Chunk(c.Delays, passes*pictures) {
					delays = append(delays, each(stream[frameRate:], func(d time.Duration) float64 { return d.Seconds() * 1e6 })...)
				}
				collections += c.collections
			}
			table.row(code(f.pay), strconv.Itoa(len(delays)), delays.whole(), fmt.Sprintf("%.0f", delays.quantile(0.999)), strconv.Itoa(collections))
		}
	}
	return nil
}

// startup measures from before the plugin is loaded until its first element plays.
func (b *bench) startup() error {
	table := b.table("start-up", "first element", "time, ms", "memory, MiB")
	if !b.wants("start-up") {
		return nil
	}
	pair := sides[0]
	costs, err := b.contest(pair, *rounds, func(f *format, t trials) job {
		return job{f.pay, anyRTP, t.pay.input, []string{number("passes", 0)}}
	})
	for i := 0; i < len(pair) && err == nil; i++ {
		table.row(code(pair[i].pay), each(costs[i], func(c cost) float64 { return c.Startup.Seconds() * 1e3 }).tenths(), each(costs[i], mebibytes).tenths())
	}
	return err
}
