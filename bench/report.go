package main

import (
	"fmt"
	"os"
	"slices"
	"strings"
)

// table is a Markdown table, which is printed as it grows.
type table struct {
	name string
	// page is where -publish puts it.
	page    string
	columns []string
	text    strings.Builder
}

func (b *bench) table(name string, columns ...string) *table {
	t := &table{name: name, page: "docs/performance.md", columns: columns}
	b.tables = append(b.tables, t)
	return t
}

func (t *table) row(cells ...string) {
	if t.text.Len() == 0 {
		fmt.Printf("\n%s\n\n", t.name)
		t.line(t.columns)
		t.line(slices.Repeat([]string{"---"}, len(t.columns)))
	}
	t.line(cells)
}

func (t *table) line(cells []string) {
	line := "| " + strings.Join(cells, " | ") + " |\n"
	t.text.WriteString(line)
	fmt.Print(line)
}

// code marks up a name, but for a remark after a comma.
func code(name string) string {
	if name, remark, found := strings.Cut(name, ","); found {
		return code(name) + "," + remark
	}
	return "`" + name + "`"
}

// rewrite puts each table that has rows in its page, between <!-- its name --> and the next <!-- end -->.
func rewrite(tables []*table) error {
	for _, t := range tables {
		if t.text.Len() == 0 {
			continue
		}
		const end = "<!-- end -->"
		start := "<!-- " + t.name + " -->\n"
		page, err := os.ReadFile(t.page)
		if err != nil {
			return err
		}
		before, rest, _ := strings.Cut(string(page), start)
		_, after, found := strings.Cut(rest, end)
		if !found {
			return fmt.Errorf("%s has no place for the table %q", t.page, t.name)
		}
		if err := os.WriteFile(t.page, []byte(before+start+"\n"+t.text.String()+"\n"+end+after), 0o644); err != nil {
			return err
		}
	}
	return nil
}

// bar is a line of the chart.
type bar struct {
	name, peer string
	ratios     samples
	// floor is the ratio of an element that does nothing.
	floor float64
}

// chart draws the ratios as SVG.
func chart(bars []bar) []byte {
	const left, top, step, width, span = 310.0, 56.0, 26.0, 760.0, 400.0
	most := 4.0
	for _, b := range bars {
		most = max(most, float64(int(b.ratios.quantile(0.75))+1))
	}
	x := func(ratio float64) float64 { return left + span*min(ratio, most)/most }
	bottom := top + step*float64(len(bars))

	svg := fmt.Appendf(nil, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %g %g" font-family="sans-serif" font-size="13">
<rect width="100%%" height="100%%" fill="white"/>
<text x="12" y="22" font-weight="bold">Times as fast as GStreamer's own element, in CPU time, at %s</text>
<text x="12" y="40" fill="#555">Bar: median. Whisker: quartiles. Ring: an element that does nothing, where that is on the scale.</text>
`, width, bottom+30, typical.name)
	for tick := 0.0; tick <= most; tick++ {
		svg = fmt.Appendf(svg, `<path d="M%.1f %gV%g" stroke="#ddd"/><text x="%.1[1]f" y="%[4]g" text-anchor="middle">%g×</text>`+"\n", x(tick), top, bottom, bottom+18, tick)
	}
	for i, b := range bars {
		y := top + step*(float64(i)+0.5)
		r := b.ratios
		svg = fmt.Appendf(svg, `<text x="%g" y="%g" text-anchor="end">%s <tspan fill="#777">/ %s</tspan></text>`, left-8, y+4, b.name, b.peer)
		svg = fmt.Appendf(svg, `<rect x="%g" y="%g" width="%.1f" height="18" fill="#1a7fa8"/>`, left, y-9, x(r.median())-left)
		svg = fmt.Appendf(svg, `<path d="M%.1f %gH%.1f" stroke="black" stroke-width="2"/>`, x(r.quantile(0.25)), y, x(r.quantile(0.75)))
		if b.floor <= most {
			svg = fmt.Appendf(svg, `<circle cx="%.1f" cy="%g" r="4" fill="none" stroke="#555"/>`, x(b.floor), y)
		}
		svg = fmt.Appendf(svg, `<text x="%g" y="%g" fill="white">%.1f×</text>`+"\n", left+6, y+4, r.median())
	}
	return fmt.Appendf(svg, `<path d="M%.1f %gV%g" stroke="#c33"/>`+"\n</svg>\n", x(1), top, bottom)
}
