package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"

	"gortp/capture"
	"gortp/capture/datagram"
	"gortp/sdp"
)

// standardStream is the name of standard input or output.
const standardStream = "-"

const (
	// softMemoryLimit makes the garbage collector work harder near it.
	softMemoryLimit = 160 << 20
	// maxLiveMemory is what the streams' unfinished frames may take together.
	maxLiveMemory = 150 << 20
	// progressInterval is also how long the work goes on before it shows progress at all.
	progressInterval = 200 * time.Millisecond
)

// input is a capture and its SDP.
type input struct {
	name    string
	reader  io.Reader
	options capture.Options
	// files are what no output may replace.
	files []fs.FileInfo
	close func()

	// read counts bytes, and size is the file's, or 0 for a pipe.
	read, size int64
	// terminal is nil if standard error is none. shown is when progress was last due.
	terminal io.Writer
	shown    time.Time
	// width is that of the progress line on the screen.
	width int
}

func openInput(path, sdpPath string, c console) (*input, error) {
	in := &input{name: "standard input", reader: c.in, close: func() {}, shown: time.Now()}
	in.options.Check = checkMemory
	if isTerminal(c.err) {
		in.terminal = c.err
	}
	if sdpPath != "" {
		if err := in.readSDP(sdpPath, c); err != nil {
			return nil, err
		}
	}
	if path != standardStream {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		in.name = path
		in.reader = file
		in.close = func() { _ = file.Close() }
	}
	if info := statOf(in.reader); info != nil && info.Mode().IsRegular() {
		in.files = append(in.files, info)
		in.size = info.Size()
	}
	return in, nil
}

func (in *input) readSDP(path string, c console) error {
	session, err := sdp.ReadFile(path)
	if err != nil {
		return err
	}
	for _, warning := range session.Warnings {
		c.say("warning: %s: %v", path, warning)
	}
	in.options.Session = session
	info, err := os.Stat(path)
	in.files = append(in.files, info)
	return err
}

// statOf gives nil for a stream that is no file.
func statOf(stream any) fs.FileInfo {
	file, ok := stream.(*os.File)
	if !ok {
		return nil
	}
	info, _ := file.Stat()
	return info
}

func isTerminal(w io.Writer) bool {
	info := statOf(w)
	return info != nil && info.Mode()&fs.ModeCharDevice != 0
}

// Read shows the progress.
func (in *input) Read(p []byte) (int, error) {
	n, err := in.reader.Read(p)
	in.read += int64(n)
	if in.terminal != nil && time.Since(in.shown) >= progressInterval {
		in.shown = time.Now()
		line := fmt.Sprintf("%d MB read", in.read/1e6)
		if in.size > 0 {
			line += fmt.Sprintf(", %d%%", 100*in.read/in.size)
		}
		in.width, _ = fmt.Fprintf(in.terminal, "\r%s", line)
	}
	return n, err
}

// checkMemory bounds what many streams hold together, though each is within its own limits.
func checkMemory(fixed int) error {
	limitMemory(fixed)
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	if live[0].Value.Uint64() > uint64(maxLiveMemory+fixed) {
		return fmt.Errorf("%w: its unfinished frames take over %d MiB together", datagram.ErrLimit, maxLiveMemory>>20)
	}
	return nil
}

// limitMemory sets the garbage collector's limit, unless the user has.
func limitMemory(fixed int) {
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(int64(softMemoryLimit + fixed))
	}
}

// done clears the progress line, and names the capture in an error that names no file.
func (in *input) done(err error) error {
	if in.width > 0 {
		_, _ = fmt.Fprintf(in.terminal, "\r%*s\r", in.width, "")
	}
	if err == nil || errors.As(err, new(*fs.PathError)) {
		return err
	}
	return fmt.Errorf("%s: %w", in.name, err)
}
