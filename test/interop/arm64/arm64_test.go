//go:build interop

// Package arm64 runs what "make arm64" has built, in Debian's arm64 GStreamer under qemu.
package arm64

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
)

// emulator prepares gst-launch-1.0 for arm64.
func emulator(t *testing.T) func(description string) *exec.Cmd {
	t.Helper()
	project := testfiles.Root(t)
	out, err := exec.CommandContext(t.Context(), filepath.Join(project, "build/arm64.sh")).Output()
	if err != nil {
		t.Fatalf("build/arm64.sh: %v", err)
	}
	root := strings.TrimSpace(string(out))
	stock := t.TempDir()
	for _, name := range []string{"libgstcoreelements.so", "libgstrtp.so", "libgstivfparse.so"} {
		if err := os.Symlink(filepath.Join(root, "usr/lib/aarch64-linux-gnu/gstreamer-1.0", name), filepath.Join(stock, name)); err != nil {
			t.Fatal(err)
		}
	}
	return func(description string) *exec.Cmd {
		args := append([]string{"-L", root, filepath.Join(root, "usr/bin/gst-launch-1.0"), "--no-fault"}, strings.Fields(description)...)
		cmd := gsttest.Command(t, "qemu-aarch64", args...)
		cmd.Env = append(cmd.Env, "GST_PLUGIN_PATH="+filepath.Join(project, "dist-arm64"), "GST_PLUGIN_SYSTEM_PATH="+stock,
			"GST_REGISTRY="+filepath.Join(stock, "registry.bin"), "GST_REGISTRY_FORK=no") // qemu does not follow an exec
		return cmd
	}
}

// Every other test holds this machine's build to the specifications, so arm64 must give the same bytes.
func TestRoundTripsMatchThisMachines(t *testing.T) {
	const (
		fixed  = " name=pay ssrc=1 seqnum-offset=65500 timestamp-offset=0 mtu=200"
		record = " ! tee name=packets ! queue ! rtpstreampay ! filesink location=packets async=false packets. ! queue ! "
		end    = " ! filesink location=frames async=false"
	)
	launch := emulator(t)
	for sample, pipeline := range map[string]string{
		"vvc/randomaccess.266": "typefind ! vvcparse ! rtpvvcpay max-don-diff=4" + fixed + record + "rtpvvcdepay" + end,
		"evc/main.evc":         "typefind ! evcparse framerate=25/1 ! rtpevcpay aggregate-mode=max" + fixed + record + "rtpevcdepay" + end,
		"vp9/l3t3.ivf":         "ivfparse ! gortpvp9pay scalability-mode=L3T3 flexible-mode=true picture-id-offset=1" + fixed + record + "gortpvp9depay" + end,
		"v3c/pointcloud.v3c": "typefind ! v3cdemux name=demux v3cmux name=mux" + end +
			" demux.atlas_0 ! rtpv3cpay" + fixed + record + "rtpv3cdepay ! mux.atlas_0" +
			" demux.occupancy_0 ! mux.occupancy_0 demux.geometry_0 ! mux.geometry_0 demux.attribute_0 ! mux.attribute_0",
	} {
		t.Run(filepath.Dir(sample), func(t *testing.T) {
			description := "filesrc location=" + testfiles.Sample(t, sample) + " ! " + pipeline
			want := run(t, gsttest.Launcher(t, "%s", description))
			got := run(t, launch(description))
			for _, name := range []string{"packets", "frames"} {
				data := testfiles.Read(t, filepath.Join(got, name))
				if len(data) == 0 || !bytes.Equal(data, testfiles.Read(t, filepath.Join(want, name))) {
					t.Errorf("the %d bytes of %s differ from this machine's", len(data), name)
				}
			}
		})
	}
}

// run gives the folder that a pipeline has written to.
func run(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	cmd.Dir = t.TempDir()
	if out, err := cmd.CombinedOutput(); err != nil || bytes.Contains(out, []byte("WARNING")) {
		t.Fatalf("%s: %v\n%s", cmd, err, out)
	}
	return cmd.Dir
}
