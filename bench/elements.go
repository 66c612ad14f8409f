package main

import (
	"bytes"
	"fmt"
	"slices"
	"time"
)

const (
	mtu    = " mtu=1200"
	anyRTP = "application/x-rtp"
)

// trial is a job whose output is known.
type trial struct {
	job
	// items is the packets or pictures that a pass's cost is divided by, and
	// outputs the buffers that it gives, or 0 for a floor.
	items, outputs int
}

// trials are a format's elements on one workload.
type trials struct{ pay, depay, parse trial }

// trials runs each element once, and checks that the stream comes out as it went in.
func (h host) trials(f *format, w workload) (t trials, err error) {
	name := f.name + " " + w.name
	frames, err := h.stream(f, w, pictures)
	if err != nil {
		return t, err
	}
	pay := job{pipeline: f.pay + mtu + w.properties, takes: anyRTP, input: frames}
	packets, err := h.record(name+" packets", pay)
	if err != nil {
		return t, err
	}
	count := len(packets.buffers)
	t.pay = trial{pay, count, count}
	t.depay = trial{job{pipeline: f.depay, takes: f.caps, input: packets}, count, pictures}
	if err := h.check(f, t.depay.job, frames); err != nil {
		return t, err
	}
	if w.cold {
		t.pay.job, t.depay.job = t.pay.with("--cold"), t.depay.with("--cold")
	}
	if w.cold || f.parse == "" {
		return t, nil
	}
	file, err := h.file(name, f.caps, frames.joined(), blockSize)
	if err != nil {
		return t, err
	}
	t.parse = trial{job{pipeline: f.parse, takes: f.caps, input: file}, pictures, pictures}
	return t, h.check(f, t.parse.job, frames)
}

// check compares slices, since stock elements add parameter sets from their caps.
func (h host) check(f *format, j job, want *recording) error {
	got, err := h.record("output", j)
	if err != nil {
		return err
	}
	slicesOf := func(b buffer) [][]byte {
		if f.kind == nil {
			return [][]byte{b.data}
		}
		units, _ := f.framing.Split(nil, b.data)
		return slices.DeleteFunc(units, func(unit []byte) bool { return !f.kind(unit).IsSlice() })
	}
	if !slices.EqualFunc(got.buffers, want.buffers, func(a, b buffer) bool { return slices.EqualFunc(slicesOf(a), slicesOf(b), bytes.Equal) }) {
		return fmt.Errorf("%s gave %d pictures that are not the %d of %s", j.pipeline, len(got.buffers), len(want.buffers), want.path)
	}
	return nil
}

// floor is the same trial for an element that does nothing.
func (t trial) floor(pipeline string, flags ...string) trial {
	t.job = t.with(flags...)
	t.outputs = 0
	t.pipeline = pipeline
	t.takes = "ANY"
	return t
}

func (t trial) inLists() trial {
	t.job = t.with("--lists")
	return t
}

func (h host) play(t trial, passes int) (cost, error) {
	c, err := h.run(t.with(number("passes", passes)))
	if want := (passes + 1) * t.outputs; err == nil && want > 0 && c.Outputs != want {
		err = fmt.Errorf("%s gave %d buffers, want %d", t.pipeline, c.Outputs, want)
	}
	return c, err
}

func (t trial) perItem(d time.Duration, passes int) float64 {
	return float64(d) / float64(passes*t.items)
}

// measure gives nanoseconds of CPU time an item.
func (h host) measure(t trial, passes int) (float64, error) {
	c, err := h.play(t, passes)
	return t.perItem(c.CPU, passes), err
}

// pairs are each of our formats and its peer.
var pairs = [][2]*format{{ourVVC, stockH265}, {ourEVC, stockH265}, {ourV3C, stockH265}, {ourVP9, stockVP9}}

func (b *bench) elements() error {
	if err := b.elementsOn(typical, fresh, small); err != nil {
		return err
	}
	b.headline()
	return nil
}

func (b *bench) extremes() error { return b.elementsOn(extremes...) }

func (b *bench) elementsOn(workloads ...workload) error {
	for _, w := range workloads {
		table := b.table(w.name, "element", "ns", "peer", "ns", "floor, ns", "times as fast")
		if w.cold {
			table.columns = append(table.columns, "with set-up")
		}
		for _, pair := range pairs {
			f := pair[0]
			peer := pair[1]
			if w.slices > 1 && f.sliced == "" || !b.wants(w.name, f.pay, f.depay, f.parse) {
				continue
			}
			ours, err := b.host.trials(f, w)
			if err != nil {
				return err
			}
			theirs, err := b.host.trials(peer, w)
			if err != nil {
				return err
			}
			rows := []comparison{
				{f.pay, peer.pay, ours.pay, theirs.pay, ours.pay.floor("floorpay" + mtu)},
				{f.depay, peer.depay, ours.depay, theirs.depay, ours.depay.floor("floordepay")},
			}
			if ours.parse.input != nil {
				size := number("frame-size", min(len(ours.pay.input.joined())/pictures, blockSize))
				rows = append(rows, comparison{f.parse, peer.parse, ours.parse, theirs.parse, ours.parse.floor("floorparse", size)})
			}
			for _, row := range rows {
				if err := b.compare(table, w, row); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

type comparison struct {
	name, peerName    string
	ours, peer, floor trial
}

func (b *bench) compare(t *table, w workload, c comparison) error {
	if !b.wants(w.name, c.name) {
		return nil
	}
	trials := []trial{c.ours, c.peer, c.floor}
	costs, err := interleave(*rounds, len(trials), func(i int) (cost, error) { return b.host.play(trials[i], w.passes) })
	if err != nil {
		return err
	}
	stream := func(i int) samples {
		return each(costs[i], func(c cost) float64 { return trials[i].perItem(c.CPU, w.passes) })
	}
	life := func(i int) samples {
		return each(costs[i], func(c cost) float64 { return trials[i].perItem(c.CPU+c.SetUp, w.passes) })
	}
	ours, peer, floor := stream(0), stream(1), stream(2)
	cells := []string{code(c.name), ours.whole(), code(c.peerName), peer.whole(), floor.whole(), peer.over(ours).spread()}
	if w.cold {
		cells = append(cells, fmt.Sprintf("%.2f", life(1).over(life(0)).median()))
	}
	t.row(cells...)
	b.ratios[figure{w, c.name}] = peer.over(ours)
	if w == typical {
		b.bars = append(b.bars, bar{c.name, c.peerName, peer.over(ours), peer.over(floor).median()})
	}
	return nil
}

// figure names an element's result on a workload.
type figure struct {
	workload workload
	element  string
}

// headline is the README's table, if all its figures have been taken.
func (b *bench) headline() {
	payloader := func(f *format) string { return f.pay }
	depayloader := func(f *format) string { return f.depay }
	var rows [][]string
	for _, row := range []struct {
		name     string
		workload workload
		element  func(*format) string
	}{
		{"payloader, warm", typical, payloader},
		{"payloader, its first 60 pictures", fresh, payloader},
		{"depayloader, warm", typical, depayloader},
		{"depayloader, its first 60 pictures", fresh, depayloader},
	} {
		cells := []string{row.name}
		for _, pair := range pairs {
			ratios, ok := b.ratios[figure{row.workload, row.element(pair[0])}]
			if !ok {
				return
			}
			cells = append(cells, ratios.tenths())
		}
		rows = append(rows, cells)
	}
	table := b.table("headline", "", "VVC", "EVC", "V3C", "VP9")
	table.page = "README.md"
	for _, cells := range rows {
		table.row(cells...)
	}
}
