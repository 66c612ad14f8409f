//go:build unix

package outfile_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"gortp/internal/outfile"
)

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func write(name string) error { return outfile.WriteFile(name, []byte("new")) }

// withOldFile moves to a folder that has only the file "old".
func withOldFile(t *testing.T) {
	t.Helper()
	t.Chdir(t.TempDir())
	must(t, os.WriteFile("old", []byte("the old text"), 0o600))
}

func expect(t *testing.T, name, want string) {
	t.Helper()
	if got, err := os.ReadFile(name); string(got) != want {
		t.Errorf("%s has %q (%v), want %q", name, got, err, want)
	}
}

func expectFiles(t *testing.T, want ...string) {
	t.Helper()
	if got, _ := filepath.Glob("*"); !slices.Equal(got, want) {
		t.Errorf("the folder has %q, want %q", got, want)
	}
}

const nobody = 65534

// unprivileged runs the rest of a test as a user whom permissions bind, in a folder that anyone may write.
func unprivileged(t *testing.T) {
	t.Helper()
	must(t, os.Chmod(".", 0o777))
	if os.Geteuid() == 0 {
		must(t, syscall.Seteuid(nobody))
		t.Cleanup(func() { must(t, syscall.Seteuid(0)) })
	}
}

func TestNothingChangesBeforeCommit(t *testing.T) {
	withOldFile(t)
	for _, name := range []string{"old", "absent"} {
		f, err := outfile.Create(name)
		must(t, err)
		_, err = f.Write([]byte("new"))
		must(t, err)
		f.Close()
	}
	expect(t, "old", "the old text")
	expectFiles(t, "old")
}

func TestAReaderOfTheOldFileReadsAllOfIt(t *testing.T) {
	withOldFile(t)
	reader, err := os.Open("old")
	must(t, err, write("old"))
	if got, _ := io.ReadAll(reader); string(got) != "the old text" {
		t.Errorf("it read %q", got)
	}
	must(t, reader.Close())
	expect(t, "old", "new")
}

func TestLinksAreFollowedAndStay(t *testing.T) {
	withOldFile(t)
	must(t, os.MkdirAll("a/b", 0o700), os.Symlink("a/b", "deep"), os.Symlink("deep/../absent", "dangling"), os.Symlink("dangling", "chain"),
		os.Symlink("old", "soft"), os.Link("old", "hard"), os.Symlink("loop", "loop"))
	must(t, write("soft"), write("chain"))
	for _, name := range []string{"old", "hard", "a/absent", "dangling"} {
		expect(t, name, "new")
	}
	if write("loop") == nil {
		t.Error("a link to itself is written")
	}
	expectFiles(t, "a", "chain", "dangling", "deep", "hard", "loop", "old", "soft")
}

func TestModeAndOwnerStay(t *testing.T) {
	withOldFile(t)
	must(t, os.Chmod("old", 0o666))
	if os.Geteuid() == 0 {
		must(t, os.Chown("old", 1234, 5678))
	}
	describe := func() string {
		var stat syscall.Stat_t
		must(t, syscall.Stat("old", &stat))
		return fmt.Sprintf("%o %d:%d", stat.Mode, stat.Uid, stat.Gid)
	}
	want := describe()
	must(t, write("old"))
	unprivileged(t) // who cannot give a file away
	must(t, outfile.WriteFile("old", []byte("newer")))
	if got := describe(); got != want {
		t.Errorf("%s has become %s", want, got)
	}
	expect(t, "old", "newer")
	expectFiles(t, "old")
}

func TestTheFilesPermissionsCountAndNotTheFolders(t *testing.T) {
	withOldFile(t)
	must(t, os.Chmod("old", 0o444), os.WriteFile("open", nil, 0o600), os.Chmod("open", 0o666), os.Mkdir("closed", 0o755),
		os.Rename("open", "closed/open"), os.Chmod("closed", 0o555))
	t.Cleanup(func() { must(t, os.Chmod("closed", 0o755)) })
	unprivileged(t)
	if err := write("old"); !errors.Is(err, fs.ErrPermission) {
		t.Errorf("a read-only file gives %v", err)
	}
	must(t, write("closed/open"))
	expect(t, "old", "the old text")
	expect(t, "closed/open", "new")
}

func TestABindMountedFileIsWritten(t *testing.T) {
	const variable = "GORTP_MOUNTED_FILE"
	if name := os.Getenv(variable); name != "" {
		must(t, write(name))
		return
	}
	self, err := os.Executable()
	withOldFile(t)
	must(t, err, os.WriteFile("mounted", nil, 0o600))
	inNamespace := func(then string) ([]byte, error) {
		return exec.CommandContext(t.Context(), "unshare", "-rm", "sh", "-c", "mount --bind old mounted && "+then, self).CombinedOutput()
	}
	if out, err := inNamespace("true"); err != nil {
		t.Skipf("a mount namespace cannot be made: %v, %s", err, out)
	}
	if out, err := inNamespace(variable + `=mounted "$0" -test.run ` + t.Name()); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	expect(t, "old", "new")
	expectFiles(t, "mounted", "old")
}

func TestADescriptorIsWrittenWhereItsHolderWrites(t *testing.T) {
	for flag, want := range map[int]string{os.O_APPEND: "the old text<new>", os.O_TRUNC: "<new>"} {
		withOldFile(t)
		log, err := os.OpenFile("old", os.O_WRONLY|flag, 0)
		must(t, err, os.Symlink(fmt.Sprint("/dev/fd/", log.Fd()), "stdout"))
		_, _ = log.WriteString("<")
		must(t, write("stdout"))
		_, _ = log.WriteString(">")
		must(t, log.Close())
		expect(t, "old", want)
	}
}

func TestErrorsNameTheOutput(t *testing.T) {
	withOldFile(t)
	for _, name := range []string{"absent/new", "absent/", ".", "old/new"} {
		if err := write(name); !strings.HasPrefix(fmt.Sprint(err), "write "+name+": ") {
			t.Errorf("%s gives %v", name, err)
		}
	}
	expectFiles(t, "old")
}

func TestAFIFOsReaderGetsTheLatestVersionWheneverItComes(t *testing.T) {
	t.Parallel()
	fifo := filepath.Join(t.TempDir(), "fifo")
	var p outfile.Publisher
	defer p.Stop()
	must(t, syscall.Mkfifo(fifo, 0o600), p.Publish(fifo, []byte("first")), p.Publish(fifo, []byte("second")))
	expect(t, fifo, "second")
	must(t, p.Publish(fifo, []byte("unread")))
}

func TestAFullFIFODoesNotKeepAPublisherFromStopping(t *testing.T) {
	t.Parallel()
	fifo := filepath.Join(t.TempDir(), "fifo")
	must(t, syscall.Mkfifo(fifo, 0o600))
	reader, err := os.OpenFile(fifo, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	var p outfile.Publisher
	const size = 4 << 20
	must(t, err, p.Publish(fifo, bytes.Repeat([]byte("x"), size)))
	p.Stop()
	if got, err := io.ReadAll(reader); len(got) == 0 || len(got) == size {
		t.Errorf("the reader finds %d bytes, %v", len(got), err)
	}
	must(t, reader.Close())
}
