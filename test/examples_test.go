package test

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
)

func TestDemo(t *testing.T) {
	cmd := gsttest.Command(t, "go", "run", "./examples/demo", "testdata/vvc/randomaccess.266")
	cmd.Dir = testfiles.Root(t)
	out, err := cmd.CombinedOutput()
	if err != nil || !bytes.Contains(out, []byte("Received 60 pictures")) || !bytes.Contains(out, []byte("is what was sent")) {
		t.Errorf("%v\n%s", err, out)
	}
}

// script is a running example.
type script struct {
	*exec.Cmd
	playing chan struct{}
	output  chan string
}

// startScript runs an example with the log of its sinks, which shows the buffers that reach them.
func startScript(t *testing.T, path, dir string, port int) *script {
	t.Helper()
	s := &script{gsttest.Command(t, path), make(chan struct{}), make(chan string, 1)}
	s.Dir = dir
	s.Env = append(s.Env, fmt.Sprint("PORT=", port), "OUT="+dir, "SINK=fakesink", "FRAMES=30", "GST_DEBUG=basesink:5")
	pipe, err := s.StdoutPipe()
	if s.Stderr = s.Stdout; err != nil || s.Start() != nil {
		t.Fatalf("%s does not start", path)
	}
	go func() {
		var text strings.Builder
		for lines := bufio.NewReader(pipe); ; {
			line, err := lines.ReadString('\n')
			if strings.HasPrefix(line, "New clock") && !strings.Contains(text.String(), "New clock") {
				close(s.playing)
			}
			if strings.Contains(line, "rendering object") && !strings.Contains(line, "udpsink") {
				text.WriteString("rendered\n")
			} else if !strings.Contains(line, "basesink") {
				text.WriteString(line)
			}
			if err == io.EOF {
				s.output <- text.String()
				return
			}
		}
	}()
	return s
}

// finish waits for the end, and gives how many buffers reached a sink that is not the network.
func (s *script) finish(t *testing.T) int {
	t.Helper()
	output := <-s.output
	if err := s.Wait(); err != nil {
		t.Fatalf("%s: %v\n%s", s.Path, err, strings.ReplaceAll(output, "rendered\n", ""))
	}
	return strings.Count(output, "rendered\n")
}

func (s *script) awaitPlaying(t *testing.T) {
	t.Helper()
	select {
	case <-s.playing:
	case output := <-s.output:
		t.Fatalf("%s ended:\n%s", s.Path, output)
	}
}

// runPair runs NAME-send.sh and NAME-receive.sh. A receiver that needs an SDP file
// gets that of an earlier run of the sender.
func runPair(t *testing.T, name, dir string, port int) int {
	if bytes.Contains(testfiles.Read(t, name+"-receive.sh"), []byte(".sdp")) {
		startScript(t, name+"-send.sh", dir, port).finish(t)
	}
	receiver := startScript(t, name+"-receive.sh", dir, port)
	receiver.awaitPlaying(t)
	startScript(t, name+"-send.sh", dir, port).finish(t)
	time.Sleep(time.Second) // for the jitter buffer
	_ = receiver.Process.Signal(os.Interrupt)
	return receiver.finish(t)
}

func TestExamplePipelines(t *testing.T) {
	for _, path := range testfiles.Glob(t, filepath.Join(testfiles.Root(t), "examples/pipelines/*.sh")) {
		if strings.HasSuffix(path, "-receive.sh") {
			continue
		}
		t.Run(filepath.Base(path), func(t *testing.T) {
			dir, port := t.TempDir(), gsttest.FreePorts(t, 16)
			var buffers int
			if name, isPair := strings.CutSuffix(path, "-send.sh"); isPair {
				buffers = runPair(t, name, dir, port)
			} else {
				buffers = startScript(t, path, dir, port).finish(t)
			}
			if t.Logf("%d buffers", buffers); buffers == 0 {
				t.Error("nothing came out")
			}
		})
	}
}
