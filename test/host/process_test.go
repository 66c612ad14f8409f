package host_test

import (
	"fmt"
	"os"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
)

func TestTheHostKeepsItsSettings(t *testing.T) {
	h := start(t)
	h.do("limit-files 200", "ignore-broken-pipes")
	settings := func() string {
		return strings.Join([]string{h.read("limits"), h.line("status", "SigIgn"), h.line("status", "SigBlk")}, "\n")
	}
	before := settings()
	h.do("build "+roundTrips(t, 1, 1), "play")
	if after := settings(); after != before {
		t.Errorf("before:\n%s\nafter:\n%s", before, after)
	}
}

func TestTheRuntimesThreadsTakeNoSignalOfTheHost(t *testing.T) {
	h := start(t)
	h.do("build rtpvvcpay")
	threads := h.threads()
	if len(threads) == 0 {
		t.Fatal("the runtime has no threads")
	}
	for _, thread := range threads {
		blocked, err := strconv.ParseUint(h.line("task/"+thread+"/status", "SigBlk"), 16, 64)
		h.must(err)
		const firstRealTime = syscall.Signal(35)
		for _, signal := range []syscall.Signal{
			syscall.SIGHUP, syscall.SIGINT, syscall.SIGQUIT, syscall.SIGTERM, syscall.SIGUSR1, syscall.SIGALRM, firstRealTime,
		} {
			if blocked>>(signal-1)&1 == 0 {
				t.Errorf("thread %s takes %v", thread, signal)
			}
		}
	}
}

func TestAHandlerWithoutASignalStack(t *testing.T) {
	start(t).do("build "+roundTrips(t, 4, 150), "interrupt", "play", "interrupted", "destroy")
}

func TestElementsFailInAForkedChild(t *testing.T) {
	const want = "gortp cannot run in a process that forked after loading it"
	plugin, err := gsttest.Command(t, "gst-inspect-1.0", "gortp").Output()
	elements := regexp.MustCompile(`(?m)^  (\w+): `).FindAllStringSubmatch(string(plugin), -1)
	if err != nil || len(elements) == 0 {
		t.Fatalf("no elements are listed: %v", err)
	}
	h := start(t)
	fails := func(what string) {
		if answer := h.ask("play"); !strings.HasPrefix(answer, want) {
			t.Errorf("%s: %s", what, answer)
		}
		h.do("destroy")
	}
	h.do("build "+roundTrips(t, 1, 1), "fork")
	fails("a pipeline of the parent")
	descriptions := []string{roundTrips(t, 1, 1), "fakesrc ! m.atlas_0 v3cmux name=m ! fakesink", "fakesrc ! sdpwrite port=1 ! fakesink"}
	for _, element := range elements {
		descriptions = append(descriptions, element[1]+" fakesink")
	}
	for _, description := range descriptions {
		h.do("build " + description)
		fails(description)
	}
	if answer := h.ask("type " + testfiles.Sample(t, "evc/lowdelay.evc")); answer == "video/x-evc" || !strings.Contains(h.log(), want) {
		t.Errorf("a typefinder says %s, and the log has:\n%s", answer, h.log())
	}
}

func TestAChildCanBeTheFirstToLoadThePlugin(t *testing.T) {
	start(t).do("fork", "build "+roundTrips(t, 1, 1), "play")
}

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

// checkSlack wants the monitor to have a timer slack, and every other thread the host's.
func (h *host) checkSlack(monitors time.Duration) {
	h.t.Helper()
	if os.Getuid() != 0 {
		h.t.Skip("only root can read the timer slack of another process")
	}
	slack := func(thread string) string {
		return strings.TrimSpace(string(testfiles.Read(h.t, "/proc/"+thread+"/timerslack_ns")))
	}
	hosts := slack("self")
	if got := slack(fmt.Sprint(h.pid)); got != hosts {
		h.t.Errorf("the host has a timer slack of %s ns, and had %s", got, hosts)
	}
	for _, thread := range h.threads() {
		want := hosts
		if h.line("task/"+thread+"/io", "wchar") != "0" && h.read("task/"+thread+"/comm") == "host\n" {
			want = fmt.Sprint(monitors.Nanoseconds())
		}
		if got := slack(thread); got != want {
			h.t.Errorf("thread %s has a timer slack of %s ns, want %s", thread, got, want)
		}
	}
}

func TestAFewThreadsEachHaveAProcessorAndASlowMonitor(t *testing.T) {
	const streams = 40
	h := start(t, traceScheduler)
	h.do("build "+roundTrips(t, streams, 1), "play")
	if count := h.nextTrace(); count <= streams {
		t.Errorf("%d threads have %d processors", streams, count)
	}
	h.checkSlack(100 * time.Millisecond)
}

func TestManyThreadsShareProcessorsUnderAQuickMonitor(t *testing.T) {
	streams := 80 + 2*runtime.NumCPU()
	h := start(t, traceScheduler)
	h.do("build "+roundTrips(t, streams, 1), "play")
	if count := h.nextTrace(); count > max(16, 2*runtime.NumCPU()) {
		t.Errorf("%d threads have %d processors", streams, count)
	}
	h.checkSlack(time.Millisecond)
}
