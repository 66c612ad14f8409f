// Package recipes runs the commands and programs of the docs as they are written.
package recipes

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
)

// block matches a fenced program, or else a run of indented lines.
var block = regexp.MustCompile("(?s)```\\w+\n(.*?)```|\n((?:\n    [^\n]*)+)")

// Page is a Markdown file, by its path from the top folder.
type Page string

// Blocks gives the code under a heading of docs/recipes.md.
func Blocks(tb testing.TB, heading string) []string {
	tb.Helper()
	return Page("docs/recipes.md").Blocks(tb, heading)
}

// Blocks gives the code under a heading of the page, in its order.
func (p Page) Blocks(tb testing.TB, heading string) (blocks []string) {
	tb.Helper()
	page := string(testfiles.Read(tb, filepath.Join(testfiles.Root(tb), string(p))))
	_, section, found := strings.Cut(page, "\n## "+heading+"\n")
	if !found {
		tb.Fatalf("no recipe in %s is called %q", p, heading)
	}
	section, _, _ = strings.Cut(section, "\n## ")
	for _, match := range block.FindAllStringSubmatch("\n"+section, -1) {
		blocks = append(blocks, strings.TrimSpace(match[1]+match[2]))
	}
	return blocks
}

// The recipes use so many ports, from firstPort on.
const firstPort, ports = 5004, 6

// Folder is where recipes run. It has the files that they name, and stands in free
// loopback ports for theirs.
type Folder struct {
	Dir string
	// Port is the one in place of 5004.
	Port int
	tb   testing.TB
}

// NewFolder makes a Folder whose in.266 has reordered pictures, 60 at 30 a second.
func NewFolder(tb testing.TB) Folder {
	tb.Helper()
	f := Folder{Dir: tb.TempDir(), Port: gsttest.FreePorts(tb, ports), tb: tb}
	f.Link("in.266", testfiles.Sample(tb, "vvc/randomaccess.266"))
	return f
}

// Link puts a file in the folder, in place of any that has the name.
func (f Folder) Link(name, path string) {
	f.tb.Helper()
	_ = os.Remove(f.Path(name))
	if err := os.Symlink(path, f.Path(name)); err != nil {
		f.tb.Fatal(err)
	}
}

// Path gives the place of a file that a recipe names.
func (f Folder) Path(name string) string { return filepath.Join(f.Dir, name) }

// Command prepares a block, which is a shell command or a Python program, as gsttest.Command does.
func (f Folder) Command(code string) *exec.Cmd {
	f.tb.Helper()
	changes := []string{"udpsrc ", "udpsrc address=127.0.0.1 ", "ristsrc ", "ristsrc address=127.0.0.1 ", "srt://:", "srt://127.0.0.1:"}
	for i := range ports {
		changes = append(changes, fmt.Sprint(firstPort+i), fmt.Sprint(f.Port+i))
	}
	code = strings.NewReplacer(changes...).Replace(code)
	cmd := gsttest.Command(f.tb, "sh", "-c", "exec "+code)
	if strings.HasPrefix(code, "import ") {
		cmd = gsttest.Command(f.tb, Python(), "-c", code)
	}
	cmd.Dir = f.Dir
	return cmd
}

// Start runs a command until the test ends, and shows what it printed if the test fails.
func Start(tb testing.TB, cmd *exec.Cmd) {
	tb.Helper()
	var printed strings.Builder
	cmd.Stdout = &printed
	cmd.Stderr = &printed
	if err := cmd.Start(); err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
		if tb.Failed() {
			tb.Logf("%s:\n%.4000s", cmd, printed.String())
		}
	})
}

// Python is the interpreter that the system's PyGObject belongs to.
func Python() string {
	if _, err := os.Stat("/usr/bin/python3"); err == nil {
		return "/usr/bin/python3"
	}
	return "python3"
}
