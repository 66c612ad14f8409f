// Package host_test watches what the plugin does to a C application that loads it.
package host_test

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
)

// program is testdata/host.c, built.
var program string

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "gortp-host")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir) //nolint:errcheck // It is temporary.
	program = filepath.Join(dir, "host")
	const build = `cc -Wall -o "$0" testdata/host.c $(pkg-config --cflags --libs gstreamer-base-1.0)`
	if out, err := exec.Command("sh", "-c", build, program).CombinedOutput(); err != nil {
		panic(fmt.Sprintf("building the host: %v\n%s", err, out))
	}
	m.Run()
}

// host is a running program.
type host struct {
	t        *testing.T
	pid      int
	commands io.WriteCloser
	answers  *bufio.Scanner
	logPath  string
}

// start runs a host, which must end well with the test.
func start(t *testing.T, env ...string) *host {
	t.Helper()
	h := &host{t: t, logPath: filepath.Join(t.TempDir(), "log")}
	cmd := gsttest.Command(t, program)
	cmd.Env = append(cmd.Env, env...)
	log, err := os.Create(h.logPath)
	h.must(err)
	cmd.Stderr = log
	h.commands, err = cmd.StdinPipe()
	h.must(err)
	answers, err := cmd.StdoutPipe()
	h.must(err)
	h.answers = bufio.NewScanner(answers)
	h.must(cmd.Start())
	h.must(log.Close())
	h.pid = cmd.Process.Pid
	t.Cleanup(func() {
		h.must(h.commands.Close())
		h.must(cmd.Wait())
	})
	return h
}

func (h *host) must(err error) {
	h.t.Helper()
	if err != nil {
		h.t.Fatalf("%v\n%.2000s", err, h.log())
	}
}

func (h *host) log() string { return string(testfiles.Read(h.t, h.logPath)) }

// ask gives the answer to a command.
func (h *host) ask(command string) string {
	h.t.Helper()
	_, err := fmt.Fprintln(h.commands, command)
	h.must(err)
	if !h.answers.Scan() {
		h.must(fmt.Errorf("the host died at %.200q", command))
	}
	return h.answers.Text()
}

// do gives commands that must succeed.
func (h *host) do(commands ...string) {
	h.t.Helper()
	for _, command := range commands {
		if answer := h.ask(command); answer != "ok" {
			h.t.Fatalf("%.200s: %s", command, answer)
		}
	}
}

// read gives a file of the process in /proc.
func (h *host) read(name string) string {
	h.t.Helper()
	return string(testfiles.Read(h.t, fmt.Sprintf("/proc/%d/%s", h.pid, name)))
}

// line gives the rest of the line that starts with a label, in such a file.
func (h *host) line(name, label string) string {
	h.t.Helper()
	match := regexp.MustCompile(`(?m)^` + label + `:?\s+(.*)$`).FindStringSubmatch(h.read(name))
	if match == nil {
		h.t.Fatalf("%s has no %s", name, label)
	}
	return match[1]
}

func (h *host) hasGo() bool { return strings.Contains(h.read("maps"), "/libgstgortp.so") }

// threads lists the ids of the threads, other than the first.
func (h *host) threads() (ids []string) {
	h.t.Helper()
	entries, err := os.ReadDir(fmt.Sprintf("/proc/%d/task", h.pid))
	h.must(err)
	for _, entry := range entries {
		if entry.Name() != fmt.Sprint(h.pid) {
			ids = append(ids, entry.Name())
		}
	}
	return ids
}

// roundTrips describes streams that each have a thread, and play a file several times.
func roundTrips(t *testing.T, streams, times int) string {
	t.Helper()
	return strings.Repeat(fmt.Sprintf("multifilesrc location=%s loop=true num-buffers=%d ! vvcparse ! rtpvvcpay ! rtpvvcdepay ! fakesink ",
		testfiles.Sample(t, "vvc/randomaccess.266"), times), streams)
}
