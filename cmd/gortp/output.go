package main

import (
	"bufio"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/signal"
	"slices"
	"sync/atomic"
	"syscall"

	"gortp/capture/datagram"
	"gortp/internal/outfile"
)

const outputBufferSize = 256 << 10

// output is a buffered file, or standard output.
type output struct {
	*bufio.Writer
	name string
	// file is nil for standard output.
	file *outfile.File
}

// openFile is the output to discard if a signal ends the program.
var openFile atomic.Pointer[outfile.File]

func discardOutputOnSignal() {
	signals := make(chan os.Signal, 1)
	for _, s := range []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGHUP} {
		if !signal.Ignored(s) { // as under nohup
			signal.Notify(signals, s)
		}
	}
	go func() {
		number, _ := (<-signals).(syscall.Signal)
		if file := openFile.Load(); file != nil {
			file.Close()
		}
		os.Exit(128 + int(number))
	}()
}

func createOutput(path string, in *input, c console) (*output, error) {
	if path == standardStream {
		o := &output{Writer: bufio.NewWriterSize(c.out, outputBufferSize), name: "standard output"}
		return o, in.protect(o.name, statOf(c.out))
	}
	old, _ := os.Stat(path)
	if err := in.protect(path, old); err != nil {
		return nil, err
	}
	// "--html *.pcap" makes the first of two captures the output.
	if old != nil && old.Mode().IsRegular() && isCapture(path) {
		return nil, fmt.Errorf("%s is a capture, which gortp never overwrites; give the output another name", path)
	}
	file, err := outfile.Create(path)
	if err != nil {
		return nil, err
	}
	openFile.Store(file)
	return &output{Writer: bufio.NewWriterSize(file, outputBufferSize), name: path, file: file}, nil
}

// protect refuses an output that is one of the input's files.
func (in *input) protect(name string, output fs.FileInfo) error {
	if slices.ContainsFunc(in.files, func(info fs.FileInfo) bool { return os.SameFile(info, output) }) {
		return fmt.Errorf("%s is the input, which gortp never overwrites", name)
	}
	return nil
}

// isCapture is true also of one whose header is damaged.
func isCapture(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close() //nolint:errcheck // It is only read.
	_, err = datagram.NewReader(file)
	return !errors.Is(err, datagram.ErrFormat)
}

// WriteAt does nothing to standard output, whose reader has gone past the place.
func (o *output) WriteAt(data []byte, offset int64) (int, error) {
	if err := o.Flush(); err != nil || o.file == nil {
		return len(data), err
	}
	return o.file.WriteAt(data, offset)
}

// commit makes the file appear.
func (o *output) commit() error {
	if err := o.Flush(); err != nil || o.file == nil {
		return err
	}
	return o.file.Commit()
}

// discard leaves the file as it was, unless commit has written it.
func (o *output) discard() {
	if o.file != nil {
		o.file.Close()
	}
}
