package main

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gortp/internal/version"
	"gortp/payload/vp9"
	ct "gortp/test/kit/capturetest"
	"gortp/test/kit/testfiles"
	"gortp/test/kit/vp9test"
)

func gortp(stdin []byte, args ...string) (status int, out, err string) {
	var stdout, stderr bytes.Buffer
	status = run(args, console{bytes.NewReader(stdin), &stdout, &stderr})
	return status, stdout.String(), stderr.String()
}

func write(t *testing.T, name string, data []byte) {
	t.Helper()
	if err := os.WriteFile(name, data, 0o600); err != nil {
		t.Fatal(err)
	}
}

func expectFiles(t *testing.T, want ...string) {
	t.Helper()
	if got, _ := filepath.Glob("*"); !slices.Equal(got, want) {
		t.Errorf("the folder has %q, want %q", got, want)
	}
}

// lossy is VVC whose packet 11 is lost.
func lossy(t *testing.T) []byte {
	packets := ct.Sample(t, "vvc/lowdelay.266").Packets(t)
	return ct.Capture(slices.Delete(packets, 10, 11)...)
}

func TestCommandLine(t *testing.T) {
	capture := lossy(t)
	for args, want := range map[string]struct {
		status   int
		out, err string
	}{
		"--help":                       {0, "gortp extract [", ""},
		"inspect -h":                   {0, "gortp inspect [", ""},
		"--version":                    {0, "gortp " + version.Number + "\n", ""},
		"":                             {2, "", "give a command"},
		"play -":                       {2, "", `"play" is not a command`},
		"inspect":                      {2, "", "one capture"},
		"inspect a b":                  {2, "", "one capture"},
		"inspect --loud -":             {2, "", "loud"},
		"extract -":                    {2, "", "needs -o"},
		"extract --ssrc 0x1FFFFFFFF -": {2, "", "32-bit"},
		"inspect no-such.pcap":         {1, "", "no-such.pcap"},
		"inspect main.go":              {1, "", "main.go: it is not a pcap"},
		"inspect .":                    {1, "", "directory"},
		"inspect --sdp main.go -":      {1, "", "main.go"},
		"inspect - --json":             {0, `"streams"`, ""},
		"inspect -":                    {0, "packets were lost, by the network or by the capture\n            1 packet, first before packet 11\n", ""},

		"extract --ssrc 0xcafe0001 -o - -":  {0, "\x00\x00\x00\x01", " VVC frames of SSRC 3405643777"},
		"extract --ssrc 03405643777 -o - -": {0, "\x00\x00\x00\x01", "to standard output"},
		"extract --temporal-layer 0 -o - -": {0, "\x00\x00\x00\x01", "to standard output"},
		"extract --spatial-layer -1 -o - -": {2, "", "not a layer"},
		"extract -o no-such/out.266 -":      {1, "", "write no-such/out.266: no such"},
	} {
		status, out, err := gortp(capture, strings.Fields(args)...)
		if status != want.status || !strings.Contains(out, want.out) || !strings.Contains(err, want.err) || want.err == "" && err != "" {
			t.Errorf("gortp %s ends with %d, having printed %.300q and %q", args, status, out, err)
		}
	}
}

func TestJSON(t *testing.T) {
	capture := lossy(t)
	status, out, warnings := gortp(ct.Gzip(capture[:len(capture)-1]), "inspect", "--json", "-")
	var report struct{ Streams []map[string]any }
	if err := json.Unmarshal([]byte(out), &report); err != nil || status != 0 || !strings.Contains(warnings, "warning: the capture is cut off") {
		t.Fatalf("status %d, %v, %q", status, err, warnings)
	}
	s := report.Streams[0]
	problem := s["problems"].([]any)[0].(map[string]any)
	got := []any{s["ssrc"], s["payload_type"], s["format"], s["lost"], s["key_frames"], problem["kind"], problem["packet"]}
	if want := []any{float64(ct.SSRC), 96.0, "vvc", 1.0, 2.0, "loss", 11.0}; !slices.Equal(got, want) || s["packets"] == nil || s["frames"] == nil || problem["message"] == nil {
		t.Errorf("got %v", s)
	}
	if _, out, _ := gortp(ct.Capture(), "inspect", "--json", "-"); !strings.Contains(out, `"streams": []`) {
		t.Errorf("an empty capture gives %s", out)
	}
}

func TestInputsAreNeverOverwritten(t *testing.T) {
	capture, session := lossy(t), []byte(ct.SDP("m=video 5004 RTP/AVP 96", "a=rtpmap:96 H266/90000"))
	t.Chdir(t.TempDir())
	write(t, "in", capture)
	write(t, "sdp", session)
	if err := os.Symlink("in", "soft"); err != nil {
		t.Fatal(err)
	}
	for _, args := range []string{"extract -o in in", "extract -o ./soft in", "extract -o in soft", "extract --sdp sdp -o sdp in", "inspect --html in in", "extract -o in -"} {
		stdin, err := os.Open("in")
		if err != nil {
			t.Fatal(err)
		}
		var said bytes.Buffer
		if status := run(strings.Fields(args), console{stdin, &said, &said}); status != 1 || !strings.Contains(said.String(), "never overwrites") {
			t.Errorf("gortp %s ends with %d and %q", args, status, &said)
		}
		_ = stdin.Close()
	}
	if !bytes.Equal(testfiles.Read(t, "in"), capture) || !bytes.Equal(testfiles.Read(t, "sdp"), session) {
		t.Error("an input has changed")
	}
	expectFiles(t, "in", "sdp", "soft")
}

func TestOtherCapturesAreNeverOverwritten(t *testing.T) {
	capture, framed := lossy(t), ct.Framed(ct.Sample(t, "vvc/lowdelay.266").Packets(t)...)
	t.Chdir(t.TempDir())
	write(t, "b.pcap", capture)
	for _, command := range []string{"inspect --html", "extract -o"} {
		args := strings.Fields(command + " a.bin b.pcap")
		for _, old := range [][]byte{capture, ct.Gzip(capture), ct.Pcapng(ct.LinkEthernet), framed} {
			write(t, "a.bin", old)
			if status, _, err := gortp(nil, args...); status != 1 || !strings.Contains(err, "a.bin is a capture") ||
				!bytes.Equal(testfiles.Read(t, "a.bin"), old) {
				t.Errorf("gortp %s ends with %d and %q", args, status, err)
			}
		}
		write(t, "a.bin", nil)
		for range 2 { // an empty file, then its own output
			if status, _, err := gortp(nil, args...); status != 0 {
				t.Errorf("gortp %s: %s", args, err)
			}
		}
	}
}

func TestAFailureLeavesNoFile(t *testing.T) {
	packets := ct.Loop(ct.VP9(t, &vp9.Packetizer{}, vp9test.Sample(t, "plain")), 20)
	good := ct.Capture(packets...)
	bad := append(slices.Clone(good), bytes.Repeat([]byte{0xff}, 16)...) // refused when most is written
	t.Chdir(t.TempDir())
	write(t, "old.ivf", []byte("old"))
	for _, args := range []string{"extract -o new.ivf -", "extract -o old.ivf -", "inspect --html new.html -"} {
		if status, _, err := gortp(bad, strings.Fields(args)...); status != 1 || !strings.Contains(err, "limit is 16 MiB") {
			t.Errorf("gortp %s ends with %d and %q", args, status, err)
		}
	}
	if old := testfiles.Read(t, "old.ivf"); string(old) != "old" {
		t.Errorf("the old file now has %d bytes", len(old))
	}
	if status, _, err := gortp(good, "extract", "-o", "old.ivf", "-"); status != 0 {
		t.Fatal(err)
	}
	if count := binary.LittleEndian.Uint32(testfiles.Read(t, "old.ivf")[24:]); count != 1200 || len(testfiles.IVF(t, "old.ivf")) != 1200 {
		t.Errorf("the header counts %d frames", count)
	}
	expectFiles(t, "old.ivf")
}

func TestTextFromTheSDPCannotSteerTheTerminal(t *testing.T) {
	capture := lossy(t)
	t.Chdir(t.TempDir())
	for _, lines := range [][]string{{"a=rtpmap:96 \x1b[2J/90000"}, {"a=rtpmap:96 H266/90000", "a=fmtp:96 level-id=\x1b[2J;x=\x1b[2J"}} {
		write(t, "sdp", []byte(ct.SDP(append([]string{"m=video 5004 RTP/AVP 96"}, lines...)...)))
		if _, out, err := gortp(capture, "inspect", "--sdp", "sdp", "-"); strings.Contains(out+err, "\x1b") || out+err == "" {
			t.Errorf("it printed %q", out+err)
		}
	}
}
