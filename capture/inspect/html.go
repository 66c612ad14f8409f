package inspect

import (
	"cmp"
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"iter"
	"math"
	"slices"

	"gortp/capture"
	"gortp/payload"
)

//go:embed page.html
var pageText string

// The geometry of a timeline, in the units of its view box.
const (
	plotLeft, plotWidth = 150.0, 930.0
	plotTop, plotHeight = 22.0, 130.0
	axisHeight          = 26.0
	rowHeight           = 18.0
	markWidth           = 3.0
	widestBar           = 18.0
	// temporalColours is how many the page's style has. Higher layers take the last.
	temporalColours = 6
)

// The types below are what page.html shows. Its template escapes all their text.

type page struct {
	Name, Summary string
	Warnings      []string
	Streams       iter.Seq[section]
}

type section struct {
	Title    string
	Facts    []fact
	Problems []problemRow
	Timeline *timeline
}

type problemRow struct {
	Problem
	Evidence string
}

type timeline struct {
	Height, Left, Right, Top, Bottom float64
	Bars                             []bar
	Times, Sizes                     []label
	Rows                             []markRow
	// Temporal lists the layers that have a colour, and Stacked says that bars have several parts.
	Temporal []int
	Stacked  bool
	// Merged says that a bar can stand for several frames.
	Merged bool
}

type bar struct {
	Title           string
	X, Middle, Wide float64
	Temporal        int
	Key             bool
	Parts           []barPart
}

type barPart struct {
	Layer     int
	Y, Height float64
}

// label is a text at a place on its axis.
type label struct {
	At   float64
	Text string
}

type markRow struct {
	Kind string
	// Class is a Severity, or says that the row has events.
	Class string
	Y     float64
	Marks []rowMark
}

type rowMark struct {
	label
	Wide float64
}

// WriteHTML writes one page that needs no other file, and runs no script. The
// report must have been made with Options.Timelines. The name is the capture's.
func (r *Report) WriteHTML(w io.Writer, name string) error {
	t, err := template.New("page").Funcs(template.FuncMap{"n": decimal}).Parse(pageText)
	if err != nil {
		return err
	}
	return t.Execute(w, page{Name: name, Summary: r.summary(), Warnings: r.Warnings, Streams: r.sections()})
}

// sections makes each one when the page gets to it, so that only one is in memory.
func (r *Report) sections() iter.Seq[section] {
	return func(yield func(section) bool) {
		for i := range r.Streams {
			s := &r.Streams[i]
			out := section{Title: s.title(), Facts: s.facts(), Timeline: s.timeline()}
			for _, p := range s.Problems {
				out.Problems = append(out.Problems, problemRow{p, p.evidence()})
			}
			if !yield(out) {
				return
			}
		}
	}
}

// timeAxis maps ticks to the width of the plot.
type timeAxis struct{ start, span int64 }

func (a timeAxis) x(ticks int64) float64 {
	return plotLeft + widestBar/2 + (plotWidth-widestBar)*float64(ticks-a.start)/float64(a.span)
}

func (a timeAxis) seconds(ticks int64) float64 { return float64(ticks-a.start) / payload.ClockRate }

// timeline is nil for a stream with nothing to draw.
func (s *Stream) timeline() *timeline {
	if s.Repairs != nil { // its work shows in the timeline of the stream that it repairs
		return nil
	}
	frames := s.bars.compact()
	all := slices.Clone(frames)
	for i := range s.Problems {
		all = append(all, s.Problems[i].times.compact()...)
	}
	for kind := range s.journal.marks {
		for _, m := range s.journal.marks[kind].compact() {
			all = append(all, m, mark{place: place{ticks: m.ticks + m.span}})
		}
	}
	if len(all) == 0 {
		return nil
	}
	byTime := func(a, b mark) int { return cmp.Compare(a.ticks, b.ticks) }
	axis := timeAxis{start: slices.MinFunc(all, byTime).ticks}
	axis.span = max(slices.MaxFunc(all, byTime).ticks-axis.start, 1)

	t := &timeline{Left: plotLeft, Right: plotLeft + plotWidth, Top: plotTop, Bottom: plotTop + plotHeight}
	t.Height = t.Bottom + axisHeight
	for _, seconds := range gridLines(float64(axis.span)/payload.ClockRate, 10) {
		t.Times = append(t.Times, label{axis.x(axis.start + int64(seconds*payload.ClockRate)), fmt.Sprintf("%.6g s", seconds)})
	}
	t.addBars(frames, axis)
	for _, p := range s.Problems {
		t.addMarks(p.Kind, string(p.Severity), p.times.marks, axis)
	}
	for kind, name := range eventNames {
		t.addMarks(name, "event", s.journal.marks[kind].marks, axis)
	}
	return t
}

func (t *timeline) addBars(frames []mark, axis timeAxis) {
	largest := 1
	steps := []float64{widestBar}
	for i := range frames {
		largest = max(largest, frames[i].size())
		if i > 0 {
			steps = append(steps, axis.x(frames[i].ticks)-axis.x(frames[i-1].ticks))
		}
	}
	slices.Sort(steps)
	width := min(max(0.8*steps[len(steps)/2], 0.8), widestBar)
	scale := plotHeight / float64(largest)
	for _, bytes := range gridLines(float64(largest), 4) {
		t.Sizes = append(t.Sizes, label{t.Bottom - scale*bytes, fmt.Sprintf("%.6g kB", bytes/1000)})
	}
	for i := range frames {
		f := &frames[i]
		b := bar{Title: f.title(axis), Middle: axis.x(f.ticks), Wide: width, Temporal: min(int(f.temporal), temporalColours-1), Key: f.key}
		b.X = b.Middle - width/2
		top := t.Bottom
		for layer, size := range f.sizes {
			if size > 0 {
				height := max(scale*float64(size), 0.5)
				top -= height
				b.Parts = append(b.Parts, barPart{layer, top, height})
			}
		}
		t.Bars = append(t.Bars, b)
		t.Stacked = t.Stacked || len(b.Parts) > 1
		t.Merged = t.Merged || f.count > 1
		if !slices.Contains(t.Temporal, b.Temporal) {
			t.Temporal = append(t.Temporal, b.Temporal)
		}
	}
	slices.Sort(t.Temporal)
}

// addMarks gives each kind of problem or event a row.
func (t *timeline) addMarks(kind, class string, marks []mark, axis timeAxis) {
	if len(marks) == 0 {
		return
	}
	i := slices.IndexFunc(t.Rows, func(row markRow) bool { return row.Kind == kind })
	if i < 0 {
		i = len(t.Rows)
		t.Rows = append(t.Rows, markRow{Kind: kind, Class: class, Y: t.Height})
		t.Height += rowHeight
	}
	for _, m := range marks {
		text := fmt.Sprintf("%.3f s, packet %d: %s", axis.seconds(m.ticks), m.packet,
			join(kind, when(m.count > 1, "%d times", m.count), when(m.span > 0, "for %s s", decimal(secondsOf(m.span)))))
		left := axis.x(m.ticks) - markWidth/2
		t.Rows[i].Marks = append(t.Rows[i].Marks, rowMark{label{left, text}, axis.x(m.ticks+m.span) + markWidth/2 - left})
	}
}

func (e *mark) title(axis timeAxis) string {
	return fmt.Sprintf("%.3f s, packet %d: %s", axis.seconds(e.ticks), e.packet, join(
		when(e.count > 1, "the largest of %d frames", e.count), capture.Counted(e.size(), "byte"),
		fmt.Sprintf("temporal layer %d", e.temporal), when(e.key, "key frame")))
}

// gridLines gives round values from 0 to at most limit, about count of them.
func gridLines(limit float64, count int) (values []float64) {
	rough := limit / float64(count)
	step := math.Pow(10, math.Floor(math.Log10(rough)))
	for _, factor := range []float64{2, 2.5, 2} {
		if step < rough {
			step *= factor
		}
	}
	for i := 0.0; i*step <= limit; i++ {
		values = append(values, i*step)
	}
	return values
}
