package robustness

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/pion/rtp"

	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/naltest"
	"gortp/test/kit/testfiles"
)

func long(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("it is long, and the race detector's own memory would be counted")
	}
}

// flood sends 320 MB of fragments that never end, with a new start every unitSize
// bytes, and then a good stream. It gives the process's peak in MiB, and its messages.
func flood(t *testing.T, f *format, unitSize int) (int, string) {
	file := filepath.Join(t.TempDir(), "out")
	cmd := gsttest.Launcher(t, "fdsrc blocksize=65536 ! %s ! rtpstreamdepay ! %s ! filesink location=%s",
		strings.Replace(f.rtpCaps, "x-rtp", "x-rtp-stream", 1), f.depay, file)
	var log bytes.Buffer
	cmd.Stdout, cmd.Stderr = &log, &log
	pipe, err := cmd.StdinPipe()
	must(t, err)
	must(t, cmd.Start())

	w, sequence := bufio.NewWriterSize(pipe, 1<<16), uint16(0)
	send := func(p *rtp.Packet) { // with the framing of RFC 4571
		p.Version, p.SSRC, p.SequenceNumber = 2, 1, sequence
		sequence++
		packet, err := p.Marshal()
		must(t, err)
		_, err = w.Write(append(binary.BigEndian.AppendUint16(nil, uint16(len(packet))), packet...))
		must(t, err)
	}
	body := make([]byte, 10_000)
	for sent := 0; sent < 320e6; sent += len(body) {
		prefix := f.middle
		if sent%unitSize == 0 {
			prefix = f.first
		}
		send(&rtp.Packet{Header: rtp.Header{Timestamp: 1 << 31}, Payload: slices.Concat(prefix, body)})
	}
	for _, p := range f.packets(t, 1200) {
		send(p)
	}
	must(t, w.Flush())
	peak := status(t, cmd.Process.Pid, "VmHWM") >> 10
	must(t, pipe.Close())
	must(t, cmd.Wait())
	if !bytes.Equal(testfiles.Read(t, file), slices.Concat(dataOf(f.frames)...)) {
		t.Error("the stream did not recover")
	}
	return peak, log.String()
}

func TestEndlessFragmentsStayUnder128MiB(t *testing.T) {
	long(t)
	each(t, func(t *testing.T, f *format) {
		for _, unitSize := range []int{320e6, 40e6, 30e6} {
			peak, log := flood(t, f, unitSize)
			t.Logf("units of %d MB: the peak is %d MiB", unitSize/1e6, peak)
			if named := strings.Contains(log, "33554432 bytes"); peak >= 128 || named != (unitSize > 32<<20) {
				t.Errorf("the process printed\n%s", log)
			}
		}
	})
}

// staysFlat runs a tenth of the work to warm up, and then wants the rest to add next to nothing.
func staysFlat(t *testing.T, tenth func()) {
	t.Helper()
	measure := func() (kib, threads int) {
		debug.FreeOSMemory()
		return status(t, os.Getpid(), "VmRSS"), status(t, os.Getpid(), "Threads")
	}
	tenth()
	// A leak grows in every window, and allocators that are still settling do not.
	for range 2 {
		kib, threads := measure()
		for range 9 {
			tenth()
		}
		laterKiB, laterThreads := measure()
		t.Logf("from %d KiB and %d threads to %d KiB and %d threads", kib, threads, laterKiB, laterThreads)
		// Go may start a thread for each processor, GStreamer keeps a few idle, and
		// the allocator's arenas for new threads take a while to fill.
		if laterKiB <= kib+4096 && laterThreads <= threads+runtime.GOMAXPROCS(0)+8 {
			return
		}
	}
	t.Error("that is not flat")
}

func TestTenMillionPackets(t *testing.T) {
	long(t)
	each(t, func(t *testing.T, f *format) {
		p, pictures := gsttest.New(t, "%s name=pay mtu=40 ! %s name=depay", f.pay, f.depay), 0
		p.OnOutput = func(gst.Input) { pictures++ }
		p.Start(f.caps)
		sent, goal := 0, 0
		staysFlat(t, func() {
			for goal += 1e6; p.Stat("pay", "packets") < goal; {
				for _, frame := range f.frames {
					frame.Timing = gst.Timing(naltest.At(sent))
					p.Push(frame)
					sent++
				}
			}
		})
		if pictures != sent || p.Stat("depay", "packets") < 1e7 {
			t.Errorf("%d of %d pictures came out: %v", pictures, sent, p.Element("depay").Get("payload-stats"))
		}
	})
}
