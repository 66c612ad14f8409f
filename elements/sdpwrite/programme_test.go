package sdpwrite_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"gortp/internal/gst"
	"gortp/sdp"
	"gortp/test/kit/gsttest"
)

// sound is a stream with its own source, up to the port of its sdpwrite.
const sound = "audiotestsrc num-buffers=1 ! rtpL16pay ! sdpwrite location=%s port=%d"

func expectLines(t *testing.T, path string, version uint64, want string) {
	t.Helper()
	s, err := sdp.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	var lines []string
	for _, m := range s.Media {
		lines = append(lines, fmt.Sprint(m.Type, " ", m.Port, " ", m.Formats[0].Parameters))
	}
	if got := strings.Join(lines, ", "); got != want || s.Version != version {
		t.Errorf("version %d has %q, want version %d with %q", s.Version, got, version, want)
	}
}

func TestWritersOfOneLocationShareTheFile(t *testing.T) {
	path, other := location(t), location(t)
	respelt := filepath.Dir(path) + "/./" + filepath.Base(path)
	p := gsttest.New(t, "( "+sound+" ! fakesink ) "+sound+" ! fakesink sdpwrite location=%s port=6000 ! fakesink async=false", respelt, 6002, other, 6004, path)
	p.Start(caps).AwaitState(gsttest.Timeout)
	expectLines(t, path, 1, "video 6000 , audio 6002 ")
	expectLines(t, other, 1, "audio 6004 ")

	p.SetCaps(caps + ",level-id=64")
	expectLines(t, path, 2, "video 6000 level-id=64, audio 6002 ")
	p.SetState(gst.Null)
	expectLines(t, path, 2, "video 6000 level-id=64, audio 6002 ")
	if p.Warnings() != nil {
		t.Error(p.Warnings())
	}
}

func TestAStreamWithoutCapsHoldsTheFileBackOnlyForAWhile(t *testing.T) {
	path := location(t)
	p := gsttest.New(t, sound+" ! fakesink sdpwrite location=%[1]s port=6000 ! fakesink async=false", path, 6002)
	p.SetState(gst.Playing)
	for deadline := time.Now().Add(gsttest.Timeout); time.Now().Before(deadline); time.Sleep(10 * time.Millisecond) {
		if _, err := os.Stat(path); err == nil {
			break
		}
	}
	expectLines(t, path, 1, "audio 6002 ")
	p.Start(caps)
	expectLines(t, path, 2, "video 6000 , audio 6002 ")
}

func TestAFileThatIsHeldBackIsWrittenAtTheStop(t *testing.T) {
	path := location(t)
	p := gsttest.New(t, sound+" ! fakesink sdpwrite location=%[1]s port=6000 ! fakesink async=false", path, 6002)
	p.SetState(gst.Playing)
	p.AwaitState(gsttest.Timeout)
	p.SetState(gst.Null)
	expectLines(t, path, 1, "audio 6002 ")
}

func TestAnotherPipelineReplacesTheFile(t *testing.T) {
	path := location(t)
	gsttest.New(t, sound+" ! fakesink", path, 6002).Run()
	gsttest.New(t, sound+" ! fakesink", path, 6004).Run()
	expectLines(t, path, 1, "audio 6004 ")
}

func TestStreamsOnOnePortAreWarnedOf(t *testing.T) {
	path := location(t)
	p := gsttest.New(t, sound+" ! fakesink "+sound+" ! fakesink", path, 6002, path, 6002)
	p.Run()
	if len(p.Warnings()) != 1 || !strings.Contains(p.Warnings()[0], "its own even port") {
		t.Errorf("warnings: %q", p.Warnings())
	}
}
