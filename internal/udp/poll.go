//go:build linux

package udp

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

// Poller lets one thread wait for several sockets. Any thread may call Add, Wake and Close.
type Poller struct {
	mu      sync.Mutex
	event   int // an eventfd, which ends a wait
	sockets []*Socket
	closed  bool
	waiting bool

	// The waiting thread's own.
	fds   []unix.PollFd
	ready []*Socket
}

// NewPoller gives a poller without sockets.
func NewPoller() (*Poller, error) {
	event, err := unix.Eventfd(0, unix.EFD_CLOEXEC|unix.EFD_NONBLOCK)
	if err != nil {
		return nil, fmt.Errorf("cannot wait for sockets: %w", err)
	}
	return &Poller{event: event}, nil
}

// Add makes Wait wait for s, too.
func (p *Poller) Add(s *Socket) {
	p.mu.Lock()
	p.sockets = append(p.sockets, s)
	p.mu.Unlock()
	p.Wake()
}

// Wait blocks until a socket can be read, Wake is called, or timeout has passed. It may return earlier. The slice is
// valid until the next call. The error is [net.ErrClosed] after Close.
func (p *Poller) Wait(timeout time.Duration) (ready []*Socket, err error) {
	return p.poll(timeout, true)
}

// Sleep is Wait without regard to the sockets. It lets datagrams gather, so that one Read takes many.
func (p *Poller) Sleep(timeout time.Duration) error {
	_, err := p.poll(timeout, false)
	return err
}

func (p *Poller) poll(timeout time.Duration, withSockets bool) ([]*Socket, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		return nil, net.ErrClosed
	}
	p.fds, p.ready = append(p.fds[:0], unix.PollFd{Fd: int32(p.event), Events: unix.POLLIN}), p.ready[:0]
	if withSockets {
		for _, s := range p.sockets {
			p.fds = append(p.fds, unix.PollFd{Fd: int32(s.fd), Events: unix.POLLIN})
		}
	}
	limit := unix.NsecToTimespec(int64(min(max(timeout, 0), time.Hour)))
	p.waiting = true
	p.mu.Unlock()
	_, err := unix.Ppoll(p.fds, &limit, nil)
	p.mu.Lock()
	p.waiting = false

	if p.closed {
		_ = unix.Close(p.event)
		return nil, net.ErrClosed
	}
	if err != nil && !errors.Is(err, unix.EINTR) {
		return nil, fmt.Errorf("cannot wait for sockets: %w", err)
	}
	if p.fds[0].Revents != 0 {
		var count [8]byte
		_, _ = unix.Read(p.event, count[:])
	}
	for i, fd := range p.fds[1:] {
		if fd.Revents != 0 {
			p.ready = append(p.ready, p.sockets[i])
		}
	}
	return p.ready, nil
}

// Wake ends the current wait, or else the next.
func (p *Poller) Wake() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.closed {
		p.signal()
	}
}

func (p *Poller) signal() {
	var one [8]byte
	binary.NativeEndian.PutUint64(one[:], 1)
	_, _ = unix.Write(p.event, one[:])
}

// Close ends the current wait and all later ones. It leaves the sockets open.
func (p *Poller) Close() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		return nil
	}
	p.closed = true
	if p.waiting {
		p.signal() // the waiting thread closes the event
		return nil
	}
	return unix.Close(p.event)
}
