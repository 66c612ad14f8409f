package robustness

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
	vt "gortp/test/kit/volumetest"
)

var sessions = flag.Int("sessions", 200, "how many sessions TestManyV3CSessions measures")

// cycle creates and starts pipelines in order, plays them to their ends, and destroys
// them. It does without gsttest.New, whose clean-ups would pile up.
func cycle(t *testing.T, descriptions ...string) {
	t.Helper()
	defer gsttest.Watchdog(strings.Join(descriptions, "\n")).Stop()
	var pipelines []gsttest.Object
	for _, description := range descriptions {
		pipeline, err := gsttest.Parse(description)
		must(t, err)
		defer pipeline.Unref()
		defer pipeline.SetState(gst.Null)
		if !pipeline.SetState(gst.Playing) {
			t.Fatalf("%s: %q", description, pipeline.NextMessage(0).Text)
		}
		pipelines = append(pipelines, pipeline)
	}
	for i, pipeline := range pipelines {
		m := pipeline.NextMessage(gsttest.Timeout)
		for m.Type == gsttest.MessageWarning || m.Type == gsttest.MessageElement { // such as that of a cut file
			m = pipeline.NextMessage(gsttest.Timeout)
		}
		if m.Type != gsttest.MessageEOS {
			t.Fatalf("%s did not end: %q", descriptions[i], m.Text)
		}
	}
}

func TestTenThousandPipelines(t *testing.T) {
	long(t)
	gsttest.Register(t)
	head := func(name string, size int) string {
		path := filepath.Join(t.TempDir(), filepath.Base(name))
		must(t, os.WriteFile(path, testfiles.Read(t, testfiles.Sample(t, name))[:size], 0o644))
		return "filesrc location=" + path
	}
	const roundTrip = "%s ! %s ! %spay ! %[3]sdepay ! fakesink"
	descriptions := []string{
		fmt.Sprintf(roundTrip, head("vvc/lowdelay.266", 12_000), "vvcparse", "rtpvvc"),
		fmt.Sprintf(roundTrip, head("evc/lowdelay.evc", 12_000), "evcparse", "rtpevc"),
		fmt.Sprintf(roundTrip, head("vp9/l3t3.ivf", 20_000), "ivfparse", "gortpvp9"),
		head("v3c/pointcloud.v3c", 20_000) + " ! v3cdemux name=d d.atlas_0 ! rtpv3cpay ! sdpwrite location=" + filepath.Join(t.TempDir(), "s.sdp") +
			" host=127.0.0.1 port=5004 ! rtpv3cdepay ! v3cmux ! fakesink",
	}
	staysFlat(t, func() {
		for i := range 1000 {
			cycle(t, descriptions[i%len(descriptions)])
		}
	})
}

// withoutAllocatorCaches runs the test again in a process whose allocators keep nothing
// for each thread, unless this is that process. With GStreamer's pool at 200 threads,
// their caches still grow after 10,000 sessions, and would hide a leak.
func withoutAllocatorCaches(t *testing.T) (here bool) {
	const tunables = "glibc.malloc.tcache_count=0:glibc.malloc.arena_max=1"
	if os.Getenv("GLIBC_TUNABLES") == tunables {
		return true
	}
	cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$", fmt.Sprint("-sessions=", *sessions))
	cmd.Env = append(os.Environ(), "GLIBC_TUNABLES="+tunables, "G_SLICE=always-malloc")
	out, err := cmd.CombinedOutput()
	t.Logf("%s", out)
	must(t, err)
	return false
}

// A session waits about a second for RTCP, so several run at once.
func TestManyV3CSessions(t *testing.T) {
	long(t)
	if !withoutAllocatorCaches(t) {
		return
	}
	gsttest.Register(t)
	const atOnce, portsEach = 20, 6
	want := vt.Built(t)["tiles"]
	in, dir, port := vt.File(t, vt.Write(2, want...)), t.TempDir(), gsttest.FreePorts(t, atOnce*portsEach)
	var senders, receivers, outputs []string
	for i := range atOnce {
		name := filepath.Join(dir, fmt.Sprint(i))
		senders = append(senders, fmt.Sprintf("filesrc location=%s ! rtpv3csink port=%d sdp-location=%s.sdp framerate=500/1", in, port+i*portsEach, name))
		receivers = append(receivers, fmt.Sprintf("rtpv3csrc sdp-location=%s.sdp ! filesink location=%[1]s.v3c", name))
		outputs = append(outputs, name+".v3c")
	}
	cycle(t, senders...) // writes the SDP files
	play := func(count int) {
		for played := 0; played < count; played += atOnce {
			cycle(t, slices.Concat(receivers, senders)...)
			for _, output := range outputs {
				vt.Same(t, testfiles.Read(t, output), want)
			}
		}
	}
	play(200) // With so many threads, memory takes longer to settle than staysFlat's warm-up.
	staysFlat(t, func() { play(*sessions / 10) })
}
