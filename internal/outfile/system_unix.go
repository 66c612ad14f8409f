//go:build unix

package outfile

import (
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"syscall"
)

var descriptorPath = regexp.MustCompile(`^/(dev|proc/\d+)/fd/\d+$`)

// isDescriptor reports whether a path stands for an open file, as the one that /dev/stdout leads to does.
func isDescriptor(path string) bool { return descriptorPath.MatchString(path) }

// openDescriptor writes where the descriptor's holder does. Opening the path would not
// do for one of our own: it gives a file another offset, and fails for a socket.
func openDescriptor(path string) (*os.File, error) {
	if own, _ := filepath.EvalSymlinks("/dev/fd"); filepath.Dir(path) != own {
		return os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
	}
	number, err := strconv.Atoi(filepath.Base(path))
	if err != nil {
		return nil, err
	}
	duplicate, err := syscall.Dup(number)
	if err != nil {
		return nil, err
	}
	syscall.CloseOnExec(duplicate)
	return os.NewFile(uintptr(duplicate), path), nil
}

// inherit gives a draft the old file's owner and mode, and reports whether it can then take that file's place.
func inherit(draft, old *os.File) bool {
	info, err := old.Stat()
	if err != nil {
		return false
	}
	stat, ok := info.Sys().(*syscall.Stat_t)
	return ok && stat.Nlink <= 1 && draft.Chown(int(stat.Uid), int(stat.Gid)) == nil && draft.Chmod(info.Mode()) == nil
}
