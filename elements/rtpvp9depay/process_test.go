package rtpvp9depay_test

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/pion/rtp"

	"gortp/internal/gsttest"
	"gortp/internal/testfiles"
	"gortp/internal/vp9test"
)

func TestEndlessFragmentsStayUnder128MiB(t *testing.T) {
	const begins, middle = 0x08, 0x00
	for name, frameSize := range map[string]int{"one frame": 320e6, "frames over the limit": 40e6, "frames under the limit": 30e6} {
		t.Run(name, func(t *testing.T) {
			file := filepath.Join(t.TempDir(), "out")
			cmd := gsttest.Launcher(t, "fdsrc blocksize=65536 ! application/x-rtp-stream,media=video,clock-rate=90000,encoding-name=VP9"+
				" ! rtpstreamdepay ! gortpvp9depay ! filesink location=%s", file)
			var log bytes.Buffer
			cmd.Stdout, cmd.Stderr = &log, &log
			pipe, err := cmd.StdinPipe()
			must(t, err)
			must(t, cmd.Start())

			// RFC 4571 framing.
			w, sequence := bufio.NewWriterSize(pipe, 1<<16), uint16(0)
			send := func(p *rtp.Packet) {
				p.Version, p.SSRC, p.SequenceNumber = 2, 1, sequence
				sequence++
				packet, err := p.Marshal()
				must(t, err)
				_, err = w.Write(append(binary.BigEndian.AppendUint16(nil, uint16(len(packet))), packet...))
				must(t, err)
			}
			fragment := rtp.Packet{Payload: make([]byte, 1+10000)}
			for sent := 0; sent < 320e6; sent += 10000 {
				if fragment.Payload[0] = middle; sent%frameSize == 0 {
					fragment.Payload[0] = begins
				}
				send(&fragment)
			}
			for _, p := range packets(t, "plain", "") {
				send(p)
			}
			must(t, w.Flush())
			peak := peakMemory(t, cmd.Process.Pid)
			must(t, pipe.Close())
			must(t, cmd.Wait())

			t.Logf("peak: %d MiB", peak>>20)
			if named := strings.Contains(log.String(), "larger than 33554432 bytes"); peak >= 128<<20 || named != (frameSize > 32<<20) {
				t.Errorf("the process grew to %d MiB, and printed\n%s", peak>>20, &log)
			}
			if !bytes.Equal(testfiles.Read(t, file), bytes.Join(vp9test.Sample(t, "plain"), nil)) {
				t.Error("the stream did not recover")
			}
		})
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// peakMemory is a running process's own. The figure that it leaves at its end
// includes its parent's.
func peakMemory(t *testing.T, pid int) int {
	t.Helper()
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	must(t, err)
	kib, err := strconv.Atoi(string(regexp.MustCompile(`VmHWM:\s*(\d+) kB`).FindSubmatch(status)[1]))
	must(t, err)
	return kib << 10
}

func TestNoLeaks(t *testing.T) {
	const lossy = "identity drop-probability=0.1"
	for elements, fails := range map[string]bool{
		"gortpvp9pay scalability-mode=L3T3 ! gortpvp9depay ! gortpvp9pay flexible-mode=true ! gortpvp9depay max-spatial-layer=1": false,
		"gortpvp9pay mtu=300 ! " + lossy + " ! gortpvp9depay wait-for-keyframe=true request-keyframe=true max-frame-size=2000":   false,
		"gortpvp9pay scalability-mode=L1T2 ! application/x-rtp,max-fs=1 ! gortpvp9depay source-info=true":                        false,
		"gortpvp9pay ! identity error-after=50 ! gortpvp9depay":                                                                  true,
		"gortpvp9pay ! gortpvp9depay ! identity error-after=5":                                                                   true,
		"gortpvp9pay ! gortpvp9depay ! video/x-vp9,width=1":                                                                      true,
		"gortpvp9pay ! application/x-rtp,profile-id=2":                                                                           true,
		"gortpvp9pay mtu=28 scalability-mode=L3T3":                                                                               true,
	} {
		cmd := gsttest.Launcher(t, "filesrc location=%s ! ivfparse ! %s ! fakesink", vp9test.Path(t, "l3t3"), elements)
		cmd.Env = append(cmd.Env, "GST_TRACERS=leaks", "GST_DEBUG=GST_TRACER:7")
		out, err := cmd.CombinedOutput()
		// The tracer announces its record, so silence is not taken for success.
		if log := string(out); (err != nil) != fails || !strings.Contains(log, "object-alive.class") || strings.Contains(log, ":: object-alive, ") {
			t.Errorf("%s: %v\n%s", elements, err, out)
		}
	}
}
