package main

import (
	"fmt"
	"net"
	"strconv"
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
		if all[i], err = b.host.trials(f, typical); err != nil {
			return nil, err
		}
	}
	return interleave(rounds, len(pair), func(i int) (cost, error) { return b.host.run(makeJob(pair[i], all[i])) })
}

// paced plays frames in real time.
func paced(pipeline string, f *format, t trials, streams, passes int) job {
	return job{pipeline, f.caps, t.pay.input, []string{"--paced", number("streams", streams), number("passes", passes)}}
}

// whole checks that every picture came out.
func whole(costs []cost, want int) error {
	for _, c := range costs {
		if c.Outputs != want {
			return fmt.Errorf("%d of %d pictures came out; is the machine busy?", c.Outputs, want)
		}
	}
	return nil
}

// share gives CPU time in percent of one core.
func share(passes int) func(cost) float64 {
	return func(c cost) float64 { return 100 * c.CPU.Seconds() / float64(passes*pictures/frameRate) }
}

func mebibytes(c cost) float64 { return float64(c.ResidentKiB) / 1024 }

func (b *bench) scale() error {
	table := b.table("scale", "elements", "streams", "CPU, % of a core", "peer's", "times as fast", "memory, MiB", "peer's")
	const passes = 2
	for _, pair := range sides {
		for _, streams := range []int{1, 20, 200} {
			if !b.wants("scale", pair[0].name, strconv.Itoa(streams)) {
				continue
			}
			costs, err := b.contest(pair, realTimeRounds(), func(f *format, t trials) job {
				return paced(f.pay+mtu+" ! "+f.depay, f, t, streams, passes)
			})
			if err == nil {
				err = whole(append(costs[0], costs[1]...), streams*passes*pictures)
			}
			if err != nil {
				return err
			}
			ours, peer := each(costs[0], share(passes)), each(costs[1], share(passes))
			table.row(code(pair[0].pay+" ! "+pair[0].depay), strconv.Itoa(streams), fmt.Sprintf("%.2f", ours.median()), fmt.Sprintf("%.2f", peer.median()),
				peer.over(ours).spread(), each(costs[0], mebibytes).tenths(), each(costs[1], mebibytes).tenths())
		}
	}
	return b.delay()
}

func (b *bench) delay() error {
	table := b.table("delay", "element", "access units", "median, µs", "99.9th percentile, µs", "garbage collections")
	for _, pair := range sides {
		if !b.wants("delay", pair[0].name) {
			continue
		}
		costs, err := b.contest(pair, realTimeRounds(), func(f *format, t trials) job {
			j := paced(f.pay+mtu, f, t, 50, 2)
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
				delays = append(delays, each(c.Delays, func(d time.Duration) float64 { return d.Seconds() * 1e6 })...)
				collections += c.collections
			}
			table.row(code(f.pay), strconv.Itoa(len(delays)), delays.whole(), fmt.Sprintf("%.0f", delays.quantile(0.999)), strconv.Itoa(collections))
		}
	}
	return nil
}

func (b *bench) loopback() error {
	table := b.table("loopback", "elements", "CPU, % of a core", "peer's", "times as fast")
	socket, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return err
	}
	port := socket.LocalAddr().(*net.UDPAddr).Port
	if err := socket.Close(); err != nil {
		return err
	}
	const passes = 2
	for _, pair := range sides {
		if !b.wants("loopback", pair[0].name) {
			continue
		}
		costs, err := b.contest(pair, realTimeRounds(), func(f *format, t trials) job {
			return paced(fmt.Sprintf("%s%s ! udpsink host=127.0.0.1 port=%d sync=false async=false "+
				"udpsrc address=127.0.0.1 port=%[3]d caps=application/x-rtp,media=video,clock-rate=90000,encoding-name=%s ! rtpjitterbuffer ! %s",
				f.pay, mtu, port, f.encoding, f.depay), f, t, 1, passes)
		})
		if err == nil {
			err = whole(append(costs[0], costs[1]...), passes*pictures)
		}
		if err != nil {
			return err
		}
		ours, peer := each(costs[0], share(passes)), each(costs[1], share(passes))
		table.row(code(pair[0].pay)+", "+code(pair[0].depay), fmt.Sprintf("%.2f", ours.median()), fmt.Sprintf("%.2f", peer.median()), peer.over(ours).spread())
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
