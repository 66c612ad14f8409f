package peers_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"gortp/sdp"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
)

// buildExample builds a program of examples/go.
func buildExample(t *testing.T, name, cgo string) string {
	t.Helper()
	program := filepath.Join(t.TempDir(), name)
	cmd := exec.CommandContext(t.Context(), "go", "build", "-buildvcs=false", "-o", program, ".")
	cmd.Dir, cmd.Env = filepath.Join(testfiles.Root(t), "examples", "go", name), append(os.Environ(), "CGO_ENABLED="+cgo)
	background(t, cmd)()
	return program
}

func TestPionExampleWithoutCgo(t *testing.T) {
	t.Parallel()
	in, out := testfiles.Sample(t, "vvc/lowdelay.266"), filepath.Join(t.TempDir(), "out.266")
	description, summary, _ := strings.Cut(background(t, gsttest.Command(t, buildExample(t, "pion", "0"), in, out))(), "\n60 pictures in ")
	if s, err := sdp.Parse([]byte(description)); err != nil || summary == "" || s.Media[0].Formats[0].Parameters["sprop-sps"] == "" {
		t.Errorf("it printed %s (%v)", description, err)
	}
	testfiles.SameUnits(t, in, out)
}

func TestRegisterExample(t *testing.T) {
	t.Parallel()
	program, in := buildExample(t, "register", "1"), testfiles.Sample(t, vvc.sample)
	for name, pluginPath := range map[string]string{"alone": "", "beside the plugin": gsttest.PluginDir(t)} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			out := filepath.Join(dir, "out.266")
			cmd := gsttest.Command(t, program, strings.Fields(vvc.sourceOf(in)+" ! rtpvvcpay ! rtpvvcdepay ! filesink location="+out)...)
			cmd.Env = append(cmd.Env, "GST_PLUGIN_PATH="+pluginPath, "GST_REGISTRY="+filepath.Join(dir, "registry.bin"), "GST_DEBUG=GST_PLUGIN_LOADING:4")
			if log := background(t, cmd)(); !strings.Contains(log, `added static plugin "gortp", result: 1`) {
				t.Errorf("the linked elements were not registered:\n%s", log)
			}
			testfiles.SameUnits(t, in, out)
		})
	}
}
