// Package outfile writes the files that users name. It treats a name as cp does:
// links are followed, a read-only file is refused, an old file keeps its mode, its
// owner and its hard links, and what is not a plain file is written directly.
//
// Unlike with cp, a plain file changes only once all of its new content is there.
package outfile

import (
	"cmp"
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"syscall"
)

// File is an output. A plain file is written as a draft, which Commit puts in its place.
type File struct {
	name string
	// file takes the writes. It is the draft, unless target is empty.
	file *os.File
	// target is the plain file's path, after symbolic links. old is that file, if it exists.
	target string
	old    *os.File

	mu sync.Mutex // keeps Close from cutting a Commit short
}

// WriteFile writes a whole file. Like Create, it waits for a FIFO to have a reader.
func WriteFile(name string, data []byte) error {
	f, err := Create(name)
	if err != nil {
		return err
	}
	defer f.Close()
	if _, err := f.Write(data); err != nil {
		return err
	}
	return f.Commit()
}

// Create opens an output, which the caller must Close.
func Create(name string) (*File, error) {
	f := &File{name: name}
	if err := f.open(); err != nil {
		f.Close()
		return nil, f.named(err)
	}
	return f, nil
}

func (f *File) open() error {
	target, err := follow(f.name)
	if err != nil {
		return err
	}
	if isDescriptor(target) {
		f.file, err = openDescriptor(target)
		return err
	}
	// This changes nothing yet, and leaves it to the system to say who may write.
	f.old, err = os.OpenFile(f.name, os.O_WRONLY, 0)
	if errors.Is(err, fs.ErrNotExist) {
		return f.createDraft(target, filepath.Dir(target), 0o666)
	}
	if err != nil {
		return err
	}
	if info, err := f.old.Stat(); err != nil || !info.Mode().IsRegular() {
		f.file, f.old = f.old, nil
		return err
	}
	err = f.createDraft(target, filepath.Dir(target), 0o600)
	if errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EROFS) { // the file is writable, and its folder is not
		return f.createDraft(target, os.TempDir(), 0o600)
	}
	return err
}

// follow gives the path that a name leads to, also where no file is there yet.
func follow(name string) (string, error) {
	const maxLinks = 40 // as in Linux
	for range maxLinks {
		dir, base := filepath.Split(name)
		dir, err := filepath.EvalSymlinks(cmp.Or(dir, "."))
		if err != nil {
			return "", err
		}
		name = filepath.Join(dir, base)
		link, _ := os.Readlink(name)
		if link == "" || isDescriptor(name) {
			return name, nil
		}
		name = link
		if !filepath.IsAbs(link) {
			name = dir + string(filepath.Separator) + link // Join would take "a/.." away, though a may be a link
		}
	}
	return "", errors.New("too many levels of symbolic links")
}

func (f *File) createDraft(target, dir string, mode fs.FileMode) (err error) {
	f.file, err = os.OpenFile(filepath.Join(dir, ".gortp-"+rand.Text()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err == nil {
		f.target = target
	}
	return err
}

// named puts the output's name in place of its draft's.
func (f *File) named(err error) error {
	if err == nil {
		return nil
	}
	return &fs.PathError{Op: "write", Path: f.name, Err: cmp.Or(errors.Unwrap(err), err)}
}

func (f *File) Write(data []byte) (int, error) {
	n, err := f.file.Write(data)
	return n, f.named(err)
}

// WriteAt does nothing to an output that is written directly, whose reader has gone past the place.
func (f *File) WriteAt(data []byte, offset int64) (int, error) {
	if f.target == "" {
		return len(data), nil
	}
	n, err := f.file.WriteAt(data, offset)
	return n, f.named(err)
}

// Commit ends the output. The draft is renamed, so that a reader finds the old file
// or the whole new one. It is copied into the old file where a new one could not stand
// in for that: one with hard links, another user's, or one that is a mount point.
func (f *File) Commit() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	renamable := f.old == nil || inherit(f.file, f.old)
	if err := f.file.Close(); err != nil || f.target == "" {
		return f.named(err)
	}
	if renamable {
		if err := os.Rename(f.file.Name(), f.target); err == nil || f.old == nil {
			return f.named(err)
		}
	}
	return f.named(f.copyDraft())
}

func (f *File) copyDraft() error {
	draft, err := os.Open(f.file.Name())
	if err != nil {
		return err
	}
	defer draft.Close() //nolint:errcheck // It is only read.
	if err := f.old.Truncate(0); err != nil {
		return err
	}
	_, err = io.Copy(f.old, draft)
	return cmp.Or(err, f.old.Close())
}

// Close removes the draft, so without Commit a plain file stays as it was. It may be
// called more than once, and from any goroutine.
func (f *File) Close() {
	f.mu.Lock()
	defer f.mu.Unlock()
	_, _ = f.file.Close(), f.old.Close() // Commit has reported what matters
	if f.target != "" {
		_ = os.Remove(f.file.Name())
	}
}
