package host_test

import (
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"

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

// gdb stops the program at any signal that it does not know as harmless.
func TestAHostRunsToItsEndUnderGDB(t *testing.T) {
	out, err := gsttest.Command(t, "gdb", "-nx", "-batch", "-ex", "run", "--args",
		"gst-launch-1.0", "filesrc", "location="+testfiles.Sample(t, "vvc/lowdelay.266"), "!", "vvcparse", "!", "rtpvvcpay", "!", "fakesink",
	).CombinedOutput()
	if err != nil || !strings.Contains(string(out), "exited normally") {
		t.Errorf("under gdb: %v\n%s", err, out)
	}
}
