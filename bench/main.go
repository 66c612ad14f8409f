// Command bench measures the plugin beside GStreamer's C elements, and the payload
// packages beside pion/rtp. Run it with make bench; docs/performance.md has the method.
package main

import (
	"flag"
	"fmt"
	"os"
	"regexp"
	"strings"
)

var (
	rounds  = flag.Int("rounds", 9, "rounds of each comparison")
	only    = flag.String("only", "", "a regular expression for the figures to take, such as '8 Mbit/s.*vvc' or 'scale'")
	publish = flag.Bool("publish", false, "rewrite the tables and the chart in the manual, with the rows that are taken")
	keep    = flag.String("keep", "", "a folder that keeps the recordings, to profile dist/bench-host with")
)

func main() {
	flag.Parse()
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

// bench is one run.
type bench struct {
	host   host
	filter *regexp.Regexp
	tables []*table
	bars   []bar
	ratios map[figure]samples
}

func run() (err error) {
	b := bench{host: host{dir: *keep, samples: map[string]*recording{}}, ratios: map[figure]samples{}}
	b.filter, err = regexp.Compile(*only)
	if err != nil {
		return err
	}
	if *keep == "" {
		b.host.dir, err = os.MkdirTemp("", "gortp-bench")
		if err != nil {
			return err
		}
		defer os.RemoveAll(b.host.dir) //nolint:errcheck // It is temporary.
	}
	sections := []func() error{b.elements, b.library, b.forwarding, b.startup, b.scale, b.sessions, b.others, b.tool}
	if *only != "" { // These are for work on the code, and have no place in the manual.
		sections = append(sections, b.extremes, b.delay, b.loopback, b.growth, b.toolGrowth)
	}
	for _, section := range sections {
		if err := section(); err != nil {
			return err
		}
		if err := b.write(); err != nil {
			return err
		}
	}
	return nil
}

// write keeps a section's results at once, since a later one may fail on a busy machine.
func (b *bench) write() error {
	tables, bars := b.tables, b.bars
	b.tables, b.bars = nil, nil
	folder := "dist"
	if *publish {
		folder = "docs"
		if err := rewrite(tables); err != nil {
			return err
		}
	}
	if len(bars) == 0 {
		return nil
	}
	fmt.Printf("\nThe chart is %s/performance.svg\n", folder)
	return os.WriteFile(folder+"/performance.svg", chart(bars), 0o644)
}

func (b *bench) wants(names ...string) bool { return b.filter.MatchString(strings.Join(names, " ")) }
