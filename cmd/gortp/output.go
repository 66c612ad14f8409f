package main

import (
	"bufio"
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"sync"
	"syscall"
)

const outputBufferSize = 256 << 10

// output is a file that appears whole or not at all: it is written as a draft
// beside its place, and renamed. A pipe or a device is written straight.
type output struct {
	*bufio.Writer
	name string
	// file is nil for standard output.
	file *os.File
	// target is the path that the draft takes. It is empty if there is no draft.
	target string
}

// drafts are the files to remove if a signal ends the program.
var drafts sync.Map

func removeDraftsOnSignal() {
	signals := make(chan os.Signal, 1)
	for _, s := range []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGHUP} {
		if !signal.Ignored(s) { // as under nohup
			signal.Notify(signals, s)
		}
	}
	go func() {
		number, _ := (<-signals).(syscall.Signal)
		for file := range drafts.Range {
			removeDraft(file.(*os.File))
		}
		os.Exit(128 + int(number))
	}()
}

func removeDraft(file *os.File) {
	_ = file.Close() // Windows removes no open file
	_ = os.Remove(file.Name())
}

func createOutput(path string, in *input, c console) (*output, error) {
	o := &output{name: path}
	old, _ := os.Stat(path)
	if path == standardStream {
		o.name = "standard output"
		old = statOf(c.out)
	}
	if old != nil && slices.ContainsFunc(in.files, func(info fs.FileInfo) bool { return os.SameFile(info, old) }) {
		return nil, fmt.Errorf("%s is the input, which gortp never overwrites", o.name)
	}
	var err error
	switch {
	case path == standardStream:
		o.Writer = bufio.NewWriterSize(c.out, outputBufferSize)
		return o, nil
	case old != nil && !old.Mode().IsRegular():
		o.file, err = os.OpenFile(path, os.O_WRONLY, 0)
	default:
		err = o.createDraft(old)
	}
	o.Writer = bufio.NewWriterSize(o.file, outputBufferSize)
	return o, o.named(err)
}

// createDraft follows a symbolic link, and keeps the mode of the file that it is to replace.
func (o *output) createDraft(old fs.FileInfo) (err error) {
	o.target = o.name
	mode := fs.FileMode(0o666)
	if old != nil {
		mode = old.Mode().Perm()
		o.target, err = filepath.EvalSymlinks(o.name)
		if err != nil {
			return err
		}
	}
	o.file, err = os.OpenFile(filepath.Join(filepath.Dir(o.target), ".gortp-"+rand.Text()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err == nil {
		drafts.Store(o.file, nil)
	}
	return err
}

// named puts the output's name in place of its draft's.
func (o *output) named(err error) error {
	if err == nil {
		return nil
	}
	return &fs.PathError{Op: "write", Path: o.name, Err: cmp.Or(errors.Unwrap(err), err)}
}

func (o *output) Write(data []byte) (int, error) {
	n, err := o.Writer.Write(data)
	return n, o.named(err)
}

// WriteAt does nothing to a pipe, whose reader has gone past the place.
func (o *output) WriteAt(data []byte, offset int64) (int, error) {
	if err := o.Flush(); err != nil || o.target == "" {
		return len(data), o.named(err)
	}
	n, err := o.file.WriteAt(data, offset)
	return n, o.named(err)
}

// commit makes the file appear.
func (o *output) commit() error {
	err := o.Flush()
	if err == nil && o.file != nil {
		err = o.file.Close()
	}
	if err == nil && o.target != "" {
		err = os.Rename(o.file.Name(), o.target)
	}
	return o.named(err)
}

// discard removes the draft, unless commit has renamed it.
func (o *output) discard() {
	if o.target != "" {
		removeDraft(o.file)
		drafts.Delete(o.file)
	}
}
