package host_test

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
)

// traceScheduler has the runtime's monitor thread, and no other, write to the log.
const traceScheduler = "GODEBUG=schedtrace=1"

// nextTrace waits for the monitor's next line, and gives its GOMAXPROCS.
func (h *host) nextTrace() int {
	h.t.Helper()
	seen := len(h.log())
	for deadline := time.Now().Add(gsttest.Timeout); time.Now().Before(deadline); time.Sleep(10 * time.Millisecond) {
		if match := regexp.MustCompile(`gomaxprocs=(\d+) `).FindStringSubmatch(h.log()[seen:]); match != nil {
			count, _ := strconv.Atoi(match[1])
			return count
		}
	}
	h.t.Fatal("the monitor writes nothing")
	return 0
}

func TestStreamsDoNotWaitForAProcessor(t *testing.T) {
	const streams = 40
	h := start(t, traceScheduler)
	h.do("build "+roundTrips(t, streams, 1), "play")
	if count := h.nextTrace(); count <= streams {
		t.Errorf("%d threads have %d processors", streams, count)
	}
}

func TestOnlyTheMonitorIsSlowed(t *testing.T) {
	if os.Getuid() != 0 {
		t.Skip("only root can read the timer slack of another process")
	}
	slack := func(thread string) string {
		return strings.TrimSpace(string(testfiles.Read(t, "/proc/"+thread+"/timerslack_ns")))
	}
	const streams, hosts, monitors = 4, "7000", "100000000"
	h := start(t, traceScheduler)
	h.must(os.WriteFile(fmt.Sprintf("/proc/%d/timerslack_ns", h.pid), []byte(hosts), 0))
	h.do("build "+roundTrips(t, streams, 1), "play")
	h.nextTrace()

	got := map[string][]string{"main": {slack(fmt.Sprint(h.pid))}}
	for _, thread := range h.threads() {
		switch {
		case h.read("task/"+thread+"/comm") != "host\n": // GStreamer names its threads, and Go does not
			got["streaming"] = append(got["streaming"], slack(thread))
		case len(h.line("task/"+thread+"/io", "wchar")) >= len("100"): // bytes written: a line of the trace
			got["monitor"] = append(got["monitor"], slack(thread))
		default:
			got["other"] = append(got["other"], slack(thread))
		}
	}
	for kind, want := range map[string]string{"main": hosts, "streaming": hosts, "other": hosts, "monitor": monitors} {
		if len(got[kind]) == 0 || slices.ContainsFunc(got[kind], func(slack string) bool { return slack != want }) {
			t.Errorf("%s threads have timer slacks of %v ns, want %s", kind, got[kind], want)
		}
	}
}
