//go:build interop

package forwarding_test

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
)

// step is what testdata/scenario.js saw of a viewer with one choice of layers.
type step struct {
	Mode              string
	Spatial, Temporal int
	Width, Height     int
	// Decoded counts its pictures while a viewer of the whole stream decoded Sent.
	Decoded, Sent int
	// Lost and Requests count packets and its own calls for a key frame, since it joined.
	Lost, Requests int
	// Repeated, InRED and Heard count the packets of RTX, RED and sound behind the relay.
	Repeated, InRED, Heard int
}

func TestChromiumSwitchesLayersThroughTheSFU(t *testing.T) {
	check(t, call(t, "examples/go/sfu", "switched", "L3T3", "L3T3_KEY"))
}

func TestChromiumDecodesALossyCallWithREDAndRTXBehindAPort(t *testing.T) {
	steps := call(t, "test/interop/forwarding/testdata/relay", "relayed", "L3T3")
	check(t, steps)
	if s := steps[0]; s.Repeated == 0 || s.InRED == 0 || s.Heard == 0 {
		t.Errorf("%+v: the call lacks RTX, RED or sound", s)
	}
}

// call builds the server in a folder, and runs a function of testdata/scenario.js in its page.
func call(t *testing.T, folder, function string, modes ...string) []step {
	t.Helper()
	program := filepath.Join(t.TempDir(), "server")
	build := exec.CommandContext(t.Context(), "go", "build", "-buildvcs=false", "-o", program, ".")
	build.Dir = filepath.Join(testfiles.Root(t), folder)
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}

	// The network has nothing but loopback, and all processes end with the driver.
	options := []string{"--net", "--pid", "--fork", "--kill-child", "--mount-proc"}
	privileges := ""
	if os.Geteuid() != 0 {
		options = append(options, "--user", "--map-current-user", "--keep-caps")
		privileges = "setpriv --inh-caps=-all --ambient-caps=-all"
	}
	script := `ip link set lo up && exec ` + privileges + ` /usr/bin/python3 testdata/drive.py "$@"`
	cmd := gsttest.Command(t, "unshare", slices.Concat(options, []string{"sh", "-c", script, "sh", function, program}, modes)...)
	var log bytes.Buffer
	cmd.Stderr = &log
	cmd.Env = append(cmd.Env, "HOME="+t.TempDir())
	out, err := cmd.Output()
	var steps []step
	if err != nil || json.Unmarshal(out, &steps) != nil || len(steps) == 0 {
		t.Fatalf("%v\n%s\n%s", err, out, &log)
	}
	return steps
}

func check(t *testing.T, steps []step) {
	t.Helper()
	for _, s := range steps {
		t.Logf("%+v", s)
		want := float64(s.Sent) / float64(int(1)<<(3-s.Temporal))
		// The two viewers are not read at the same moment, and a key frame starts the pattern again.
		if decoded := float64(s.Decoded); decoded < 0.75*want-1 || decoded > 1.25*want+2 {
			t.Errorf("%+v: want about %.0f pictures", s, want)
		}
		// The encoder rounds a height up to an even one.
		if s.Width != 960>>(3-s.Spatial) || s.Height != (540>>(3-s.Spatial)+1)&^1 || s.Lost != 0 {
			t.Errorf("%+v: the size is wrong, or packets seem lost", s)
		}
	}
}
