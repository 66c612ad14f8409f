// Package install_test follows the ways that the plugin gets onto a machine.
package install_test

import (
	"bytes"
	"cmp"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"gortp/internal/version"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
)

const (
	plugin     = "libgstgortp.so"
	typefinder = "libgstgortptypefind.so"
)

// command prepares a program with nothing in its environment that leads to the
// checkout's plugin or to the caller's choice of folders.
func command(t *testing.T, dir, program string, args ...string) *exec.Cmd {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "timeout", append([]string{"900", program}, args...)...)
	cmd.Dir = dir
	cmd.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool {
		return slices.ContainsFunc([]string{"GST_", "GORTP_", "MAKE", "PREFIX=", "DESTDIR=", "XDG_DATA_HOME="},
			func(prefix string) bool { return strings.HasPrefix(variable, prefix) })
	})
	cmd.Env = append(cmd.Env, "GST_REGISTRY="+filepath.Join(dir, "registry.bin"), "LC_ALL=C")
	return cmd
}

func output(t *testing.T, cmd *exec.Cmd, env ...string) string {
	t.Helper()
	cmd.Env = append(cmd.Env, env...)
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, out)
	}
	return string(out)
}

// builtTree is what "sudo make install" finds: a built plugin, and no Go. Any user can read it.
func builtTree(t *testing.T) string {
	t.Helper()
	dir, root := t.TempDir(), testfiles.Root(t)
	output(t, command(t, dir, "cp", "-r", filepath.Join(root, "Makefile"), filepath.Join(root, "build"), "."))
	for _, name := range []string{plugin, typefinder, "gortp"} {
		output(t, command(t, dir, "install", "-D", filepath.Join(gsttest.PluginDir(t), name), "dist/"+name))
	}
	output(t, command(t, dir, "chmod", "-R", "a+rwX", filepath.Dir(dir)))
	return dir
}

func installed(t *testing.T, dir string) string {
	t.Helper()
	return strings.TrimSpace(output(t, command(t, dir, "find", ".", "-name", plugin)))
}

// checkEmpty fails if an installed file is left in a folder.
func checkEmpty(t *testing.T, dir string) {
	t.Helper()
	if left := output(t, command(t, dir, "find", ".", "-type", "f", "-name", "*gortp*")); left != "" {
		t.Errorf("still there:\n%s", left)
	}
}

// checkTool runs the command that is installed under a prefix.
func checkTool(t *testing.T, prefix string) {
	t.Helper()
	if out := output(t, command(t, prefix, filepath.Join(prefix, "bin/gortp"), "--version")); !strings.Contains(out, version.Number) {
		t.Errorf("gortp --version says %s", out)
	}
}

// mainJob sends a VVC file through RTP with the plugin in a folder, outside the checkout.
func mainJob(t *testing.T, pluginDir string) {
	t.Helper()
	dir, sample := t.TempDir(), testfiles.Read(t, testfiles.Sample(t, "vvc/randomaccess.266"))
	if err := os.WriteFile(filepath.Join(dir, "in.266"), sample, 0o600); err != nil {
		t.Fatal(err)
	}
	path := "GST_PLUGIN_PATH=" + pluginDir
	for name, file := range map[string]string{"gortp": plugin, "gortptypefind": typefinder} {
		out := output(t, command(t, dir, "gst-inspect-1.0", name), path)
		if !strings.Contains(out, filepath.Join(pluginDir, file)) || !strings.Contains(out, " "+version.Number+"\n") {
			t.Fatalf("another %s was found:\n%s", name, out)
		}
	}
	const job = "filesrc location=in.266 ! typefind ! vvcparse ! rtpvvcpay ! rtpvvcdepay ! filesink location=out.266"
	output(t, command(t, dir, "gst-launch-1.0", strings.Fields(job)...), path)
	testfiles.SameUnits(t, filepath.Join(dir, "in.266"), filepath.Join(dir, "out.266"))
}

func TestDestdirAndPrefix(t *testing.T) {
	tree := builtTree(t)
	system := strings.TrimSpace(output(t, command(t, tree, "pkg-config", "--variable=pluginsdir", "gstreamer-1.0")))
	for prefix, want := range map[string]string{"": system, "/opt/my gortp": "/opt/my gortp" + strings.TrimPrefix(system, "/usr")} {
		stage := t.TempDir()
		variables := []string{"GO=absent", "DESTDIR=" + stage, "PREFIX=" + prefix}
		out := output(t, command(t, tree, "make", append(variables, "install")...))
		if got := installed(t, stage); got != "."+want+"/"+plugin || strings.Contains(out, "GST_PLUGIN_PATH="+want) != (prefix != "") {
			t.Errorf("PREFIX=%s installed %q, and said:\n%s", prefix, got, out)
		}
		checkTool(t, filepath.Join(stage, cmp.Or(prefix, "/usr")))
		output(t, command(t, tree, "make", append(variables, "uninstall")...))
		checkEmpty(t, stage)
	}
}

func TestAnOrdinaryUserInstallsWhereGStreamerLooks(t *testing.T) {
	tree := builtTree(t)
	home := filepath.Join(tree, "home")
	asUser := func(program string, args ...string) string {
		cmd := command(t, tree, program, args...)
		if os.Getuid() == 0 {
			cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534}}
		}
		return output(t, cmd, "HOME="+home)
	}
	asUser("make", "GO=absent", "install")
	if out := asUser("gst-inspect-1.0", "gortp"); !strings.Contains(out, home+"/.local/share/gstreamer-1.0/plugins/"+plugin) {
		t.Error(out)
	}
	checkTool(t, filepath.Join(home, ".local"))
	asUser("make", "GO=absent", "uninstall")
	checkEmpty(t, home)
}

func TestFromAClone(t *testing.T) {
	root, clone := testfiles.Root(t), t.TempDir()
	if _, err := os.Stat(filepath.Join(root, ".git")); err != nil {
		t.Skip("these sources are not a git repository")
	}
	output(t, command(t, clone, "git", "clone", "--quiet", "--depth=1", "file://"+root, "."))
	prefix := t.TempDir()
	output(t, command(t, clone, "make", "install", "PREFIX="+prefix))
	output(t, command(t, clone, "rm", "-r", "dist"))
	mainJob(t, filepath.Dir(filepath.Join(prefix, installed(t, prefix))))
}

func TestFromTheDebianPackage(t *testing.T) {
	if _, err := exec.LookPath("dpkg-deb"); err != nil {
		t.Skip("this is not a Debian system")
	}
	gsttest.PluginDir(t)
	root, unpacked := testfiles.Root(t), t.TempDir()
	_, name, _ := strings.Cut(output(t, command(t, root, "make", "--no-print-directory", "--old-file=plugin", "deb")), "Built ")
	deb := filepath.Join(root, strings.TrimSpace(name))

	if got := output(t, command(t, unpacked, "dpkg-deb", "--field", deb, "Version")); got != version.Number+"\n" {
		t.Errorf("the package has version %s", got)
	}
	depends := output(t, command(t, unpacked, "dpkg-deb", "--field", deb, "Depends"))
	for _, want := range []string{"libc6 (", "libglib2.0-0", "libgstreamer1.0-0 (>= 1.22)", "libgstreamer-plugins-base1.0-0", "gstreamer1.0-plugins-good"} {
		if !strings.Contains(depends, want) {
			t.Errorf("%s is not among %s", want, depends)
		}
	}
	output(t, command(t, unpacked, "apt-get", "--simulate", "--no-install-recommends", "install", deb))
	output(t, command(t, unpacked, "dpkg-deb", "--extract", deb, "."))
	if text := testfiles.Read(t, filepath.Join(unpacked, "usr/share/doc/gstreamer1.0-gortp/copyright")); !bytes.Contains(text, []byte("pion/rtp")) || !bytes.Contains(text, []byte("gopacket")) {
		t.Error("the package lacks the licences of what is linked in")
	}
	checkTool(t, filepath.Join(unpacked, "usr"))
	mainJob(t, filepath.Dir(filepath.Join(unpacked, installed(t, unpacked))))
}
