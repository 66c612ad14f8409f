package outfile

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"syscall"
	"time"
)

const (
	// firstWait is how long a stream waits at its start for a pipe's reader, and laterWait when it runs.
	firstWait = 2 * time.Second
	laterWait = 100 * time.Millisecond
	// pollInterval is between two looks for a reader.
	pollInterval = 20 * time.Millisecond
)

// Publisher writes the versions of a small file, such as an SDP, for an element, which
// must not be held up by a pipe that nobody reads. The zero value is ready for use, by
// one goroutine at a time.
type Publisher struct {
	// withdraw ends the latest write to a pipe, and done is closed when that has ended.
	withdraw context.CancelFunc
	done     chan struct{}
}

// Publish is WriteFile, but waits only briefly for a pipe. A reader that comes later
// gets the latest version, until Stop.
func (p *Publisher) Publish(name string, data []byte) error {
	p.Stop()
	if info, err := os.Stat(name); err != nil || info.Mode().Type() != fs.ModeNamedPipe {
		return WriteFile(name, data)
	}
	wait := laterWait
	if p.done == nil {
		wait = firstWait
	}
	ctx, withdraw := context.WithCancel(context.Background())
	done := make(chan struct{})
	p.withdraw, p.done = withdraw, done
	var err error
	go func() {
		defer close(done)
		err = writePipe(ctx, name, data)
	}()
	select {
	case <-done:
		return err
	case <-time.After(wait):
		return nil
	}
}

// Stop gives up a version that no reader has taken.
func (p *Publisher) Stop() {
	if p.withdraw != nil {
		p.withdraw()
		<-p.done
	}
}

// writePipe never blocks in a system call, which could not be interrupted.
func writePipe(ctx context.Context, name string, data []byte) error {
	for {
		err := offer(ctx, name, data)
		if !errors.Is(err, syscall.ENXIO) && !errors.Is(err, syscall.EPIPE) { // no reader, or it has just left
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pollInterval):
		}
	}
}

func offer(ctx context.Context, name string, data []byte) error {
	pipe, err := os.OpenFile(name, os.O_WRONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return err
	}
	defer context.AfterFunc(ctx, func() { _ = pipe.SetWriteDeadline(time.Now()) })()
	_, err = pipe.Write(data)
	return cmp.Or(err, pipe.Close())
}
