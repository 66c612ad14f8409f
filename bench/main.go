// Command bench measures the plugin beside GStreamer's C elements, and the payload
// packages beside pion/rtp. Run it with make bench; docs/performance.md has the method.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"regexp"
	"strings"
)

var (
	rounds  = flag.Int("rounds", 15, "rounds of each comparison")
	only    = flag.String("only", "", "a regular expression for the figures to take, such as '8 Mbit/s.*vvc' or 'scale'")
	publish = flag.Bool("publish", false, "rewrite the tables and the chart in docs/")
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
}

func run() (err error) {
	b := bench{host: host{dir: *keep, samples: map[string]*recording{}}}
	b.filter, err = regexp.Compile(*only)
	if err != nil {
		return err
	}
	if *publish && *only != "" {
		return errors.New("-publish takes a whole run")
	}
	if *keep == "" {
		b.host.dir, err = os.MkdirTemp("", "gortp-bench")
		if err != nil {
			return err
		}
		defer os.RemoveAll(b.host.dir) //nolint:errcheck // It is temporary.
	}
	for _, section := range []func() error{b.elements, b.forwarding, b.library, b.scale, b.delay, b.loopback, b.sessions, b.startup, b.growth, b.tool, b.others} {
		if err := section(); err != nil {
			return err
		}
	}
	if !*publish {
		fmt.Println("\nThe chart is dist/performance.svg")
		return os.WriteFile("dist/performance.svg", chart(b.bars), 0o644)
	}
	return errors.Join(os.WriteFile("docs/performance.svg", chart(b.bars), 0o644), rewrite(b.tables))
}

func (b *bench) wants(names ...string) bool { return b.filter.MatchString(strings.Join(names, " ")) }
