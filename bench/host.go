package main

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// recording is buffers with their caps, as host/host.h lays them out in a file.
type recording struct {
	path    string
	caps    string
	buffers []buffer
}

type buffer struct {
	pts   time.Duration
	flags uint32
	data  []byte
}

const (
	noTime    time.Duration = -1
	deltaUnit               = 1 << 13 // GST_BUFFER_FLAG_DELTA_UNIT
)

// cost is what the host reports.
type cost struct {
	CPU, Startup time.Duration
	// SetUp is the CPU time that --cold takes besides.
	SetUp       time.Duration
	Delays      []time.Duration
	Outputs     int
	ResidentKiB int
	// collections counts the runs of Go's garbage collector.
	collections int
}

// job is a pipeline for the host.
type job struct {
	pipeline string
	// takes is the caps that its sink takes.
	takes string
	input *recording
	flags []string
}

func (j job) with(flags ...string) job {
	j.flags = append(flags, j.flags...)
	return j
}

func number(name string, value int) string { return "--" + name + "=" + strconv.Itoa(value) }

// host runs dist/bench-host, once for each figure.
type host struct {
	dir string
	// samples has the output of each pipeline that sample has run.
	samples map[string]*recording
}

func (h host) run(j job) (c cost, err error) {
	if j.input != nil {
		j = j.with("--input="+j.input.path, number("pictures", pictures))
	}
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Minute)
	defer cancel()
	cmd := exec.CommandContext(ctx, "dist/bench-host", append(j.flags, j.pipeline, j.takes)...)
	var log strings.Builder
	cmd.Env = append(os.Environ(), "GODEBUG=gctrace=1", "G_DEBUG=fatal-criticals")
	cmd.Stderr = &log
	out, err := cmd.Output()
	if err != nil {
		return c, fmt.Errorf("%s: %w\n%s", cmd, err, &log)
	}
	c.collections = strings.Count("\n"+log.String(), "\ngc ")
	return c, json.Unmarshal(out, &c)
}

// record gives the output of one pass.
func (h host) record(name string, j job) (*recording, error) {
	r := &recording{path: h.path(name)}
	if _, err := h.run(j.with("--output=" + r.path)); err != nil {
		return nil, err
	}
	file, err := os.ReadFile(r.path)
	caps, rest, _ := bytes.Cut(file, []byte("\n"))
	for r.caps = string(caps); len(rest) > 0; {
		order := binary.NativeEndian
		end := 16 + order.Uint32(rest[8:])
		r.buffers = append(r.buffers, buffer{time.Duration(order.Uint64(rest)), order.Uint32(rest[12:]), rest[16:end]})
		rest = rest[end:]
	}
	return r, err
}

// sample gives the output of a pipeline that has its own source. It must not be changed.
func (h host) sample(pipeline, takes string) (r *recording, err error) {
	if r = h.samples[pipeline]; r == nil {
		r, err = h.record("sample "+strconv.Itoa(len(h.samples)), job{pipeline: pipeline, takes: takes})
		h.samples[pipeline] = r
	}
	return r, err
}

func (h host) save(name, caps string, buffers []buffer) (*recording, error) {
	file := []byte(caps + "\n")
	order := binary.NativeEndian
	for _, b := range buffers {
		file = order.AppendUint32(order.AppendUint32(order.AppendUint64(file, uint64(b.pts)), uint32(len(b.data))), b.flags)
		file = append(file, b.data...)
	}
	r := &recording{h.path(name), caps, buffers}
	return r, os.WriteFile(r.path, file, 0o644)
}

func (h host) path(name string) string {
	return filepath.Join(h.dir, strings.NewReplacer(" ", "", "/", "").Replace(name))
}

func (r *recording) joined() (data []byte) {
	for _, b := range r.buffers {
		data = append(data, b.data...)
	}
	return data
}
