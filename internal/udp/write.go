//go:build linux

package udp

import (
	"errors"
	"fmt"
	"net/netip"
	"unsafe"

	"golang.org/x/sys/unix"
)

// ErrLost marks an error of Write that may pass by itself, such as a full queue or a link that is down.
var ErrLost = errors.New("datagrams were lost")

// The kernel's limits for one message that it segments.
const (
	maxSegments = 64
	maxMessage  = 65507
)

// segmentation is the control message UDP_SEGMENT.
type segmentation struct {
	unix.Cmsghdr
	size uint16
}

// writer has the memory in which a batch is described to the kernel.
type writer struct {
	segments bool // whether the kernel and the way out take UDP_SEGMENT

	to       netip.AddrPort
	address  sockaddr
	messages []message
	counts   []int // the datagrams of each message
	controls []segmentation
	vectors  []unix.Iovec
}

// Write sends the datagrams in order. Those of equal size pass through the kernel as one (UDP_SEGMENT). It is no
// error if nobody listens, since the socket is not connected and so hears of no ICMP refusal.
func (s *Socket) Write(to netip.AddrPort, datagrams ...[]byte) error {
	w := &s.writer
	if to != w.to {
		if err := w.address.set(to); err != nil {
			w.to = netip.AddrPort{}
			return err
		}
		w.to = to
	}
	for len(datagrams) > 0 {
		w.describe(datagrams)
		sent, err := transfer(unix.SYS_SENDMMSG, s.fd, w.messages, 0)
		for _, count := range w.counts[:sent] {
			datagrams = datagrams[count:]
		}
		switch {
		case err == nil:
		case w.counts[0] > 1 && isAny(err, unix.EIO, unix.EINVAL, unix.EMSGSIZE):
			// The way out computes no checksums, goes through IPsec, or has to fragment.
			w.segments = false
		case isAny(err, unix.EAGAIN, unix.ENOBUFS, unix.ENETDOWN, unix.ENETUNREACH, unix.EHOSTUNREACH, unix.EADDRNOTAVAIL, unix.EPERM):
			return fmt.Errorf("%w on the way to %v: %w", ErrLost, to, err)
		default:
			return fmt.Errorf("cannot send to %v: %w", to, err)
		}
	}
	return nil
}

func isAny(err error, errnos ...unix.Errno) bool {
	for _, errno := range errnos {
		if errors.Is(err, errno) {
			return true
		}
	}
	return false
}

// describe fills the messages with as many of the datagrams as one call takes.
func (w *writer) describe(datagrams [][]byte) {
	const maxDatagrams = 1024
	datagrams = datagrams[:min(len(datagrams), maxDatagrams)]
	if len(w.vectors) < len(datagrams) {
		n := 2 * len(datagrams)
		w.vectors, w.controls = make([]unix.Iovec, n), make([]segmentation, n)
	}
	w.messages, w.counts = w.messages[:0], w.counts[:0]
	for vectors := w.vectors; len(datagrams) > 0; {
		count := 1
		if w.segments {
			count = run(datagrams)
		}
		var m message
		w.address.describe(&m)
		used := gather(vectors, datagrams[:count])
		m.Iov = &vectors[0]
		m.SetIovlen(used)
		if count > 1 {
			control := &w.controls[len(w.messages)]
			*control = segmentation{unix.Cmsghdr{Level: unix.SOL_UDP, Type: unix.UDP_SEGMENT}, uint16(len(datagrams[0]))}
			control.SetLen(unix.CmsgLen(int(unsafe.Sizeof(control.size))))
			m.Control = (*byte)(unsafe.Pointer(control))
			m.SetControllen(int(unsafe.Sizeof(*control)))
		}
		w.messages, w.counts = append(w.messages, m), append(w.counts, count)
		datagrams, vectors = datagrams[count:], vectors[used:]
	}
}

// run counts the first datagrams that one message can hold: they have one size, but the last may be shorter.
func run(datagrams [][]byte) int {
	size := len(datagrams[0])
	if size == 0 {
		return 1
	}
	most := min(len(datagrams), maxSegments, maxMessage/size)
	n := 1
	for n < most && len(datagrams[n-1]) == size && len(datagrams[n]) <= size && len(datagrams[n]) > 0 {
		n++
	}
	return n
}

// gather describes the datagrams, with one vector for those that lie back to back. It gives the number of vectors.
func gather(vectors []unix.Iovec, datagrams [][]byte) (used int) {
	var end uintptr
	var size int
	for _, d := range datagrams {
		start := unsafe.SliceData(d)
		if used == 0 || uintptr(unsafe.Pointer(start)) != end {
			vectors[used].Base, size = start, 0
			used++
		}
		size += len(d)
		vectors[used-1].SetLen(size)
		end = uintptr(unsafe.Pointer(start)) + uintptr(len(d))
	}
	return used
}
