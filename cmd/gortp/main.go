// Command gortp says what the RTP streams of a capture are and what is wrong
// with them, and gets their video out. docs/tool.md is its manual.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode"

	"gortp/internal/version"
)

const usage = `gortp reads captures of VVC, EVC, VP9 and V3C over RTP.

Usage:
  gortp inspect [--json] [--html FILE] [--sdp FILE] CAPTURE
      Describes each stream, and lists its problems and what made it freeze.
  gortp extract [--ssrc N] [--port N] [--spatial-layer N] [--temporal-layer N]
                [--sdp FILE] -o FILE CAPTURE
      Writes a stream as .266, .evc or .ivf or, with --sdp, a V3C session as .v3c.
  gortp --help | --version

CAPTURE is a pcap, pcapng, rtpdump or rtpstreampay file, which may be gzipped.
It is - for standard input.

Options:
  --json       print the report as JSON
  --html FILE  also write a page with a timeline for each stream
  --sdp FILE   the session's description, for its formats and parameter sets
  --ssrc N     the stream to extract, in decimal or as 0x1234ABCD
  --port N     the port that the stream goes to, where an SSRC is not enough
  --spatial-layer N, --temporal-layer N
               the highest layers to write, counted from 0; all by default
  -o FILE      the file to write, or - for standard output

The exit status is 0 whenever the work was done, whatever problems a stream has.
It is 1 if it could not be done, and 2 for a wrong command line.
`

// usageError is a mistake in the command line.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

// console is the standard streams.
type console struct {
	in       io.Reader
	out, err io.Writer
}

func main() {
	limitMemory(0)
	discardOutputOnSignal()
	os.Exit(run(os.Args[1:], console{os.Stdin, os.Stdout, os.Stderr}))
}

// run gives the exit status.
func run(args []string, c console) int {
	err := dispatch(args, c)
	switch {
	case errors.Is(err, flag.ErrHelp):
		_, _ = io.WriteString(c.out, usage)
	case errors.As(err, new(usageError)):
		c.say("%v\nRun gortp --help for the commands.", err)
		return 2
	case err != nil:
		c.say("%v", err)
		return 1
	}
	return 0
}

func dispatch(args []string, c console) error {
	if len(args) == 0 {
		return usageError{errors.New("give a command: inspect or extract")}
	}
	switch args[0] {
	case "inspect":
		return inspectCommand(args[1:], c)
	case "extract":
		return extractCommand(args[1:], c)
	case "--help", "-help", "-h", "help":
		return flag.ErrHelp
	case "--version", "-version", "version":
		_, err := fmt.Fprintln(c.out, "gortp", version.Number)
		return err
	}
	return usageError{fmt.Errorf("%q is not a command: there are inspect and extract", args[0])}
}

// parse reads flags before and after the capture's name, and gives that.
func parse(flags *flag.FlagSet, args []string) (path string, err error) {
	flags.SetOutput(io.Discard)
	var paths []string
	for {
		if err := flags.Parse(args); err != nil {
			return "", usageError{err}
		}
		if flags.NArg() == 0 {
			break
		}
		paths = append(paths, flags.Arg(0))
		args = flags.Args()[1:]
	}
	if len(paths) != 1 {
		return "", usageError{fmt.Errorf("%s takes one capture, or - for standard input", flags.Name())}
	}
	return paths[0], nil
}

// say writes to standard error, whose failure has no one to be told to.
func (c console) say(format string, args ...any) {
	_, _ = fmt.Fprintln(c.err, "gortp:", strings.Map(printable, fmt.Sprintf(format, args...)))
}

// printable keeps the text of an SDP from steering the terminal.
func printable(r rune) rune {
	if unicode.IsControl(r) && r != '\n' {
		return unicode.ReplacementChar
	}
	return r
}

func (c console) warn(warnings []string) {
	for _, warning := range warnings {
		c.say("warning: %s", warning)
	}
}
