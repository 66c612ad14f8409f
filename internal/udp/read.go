//go:build linux

package udp

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// maxAge bounds the time that a datagram is believed to have waited. The kernel notes arrivals by the wall clock,
// which may have been set since.
const maxAge = 2 * time.Second

// Datagram is one datagram that was received.
type Datagram struct {
	// Data is valid until the Reader's next Read.
	Data []byte
	// From is the sender. An IPv4 address is never mapped to IPv6.
	From netip.AddrPort
	// Arrival is when the kernel received it. It has a reading of the monotonic clock.
	Arrival time.Time
}

// Reader has the memory for a batch, from any socket.
type Reader struct {
	messages  []message
	slots     []slot
	datagrams []Datagram

	// The last sender, whose zone would otherwise be allocated for each message.
	sender sockaddr
	from   netip.AddrPort
}

// slot is what one message is received into.
type slot struct {
	vector  unix.Iovec
	control [64]byte
	sender  sockaddr
	data    []byte
}

// NewReader gives a reader that takes up to batch messages a call. A message is a datagram, or up to 64 of them
// that the kernel has joined (UDP_GRO).
func NewReader(batch int) *Reader {
	const size = 1 << 16
	r := &Reader{messages: make([]message, batch), slots: make([]slot, batch)}
	memory := make([]byte, batch*size)
	for i := range r.slots {
		s, m := &r.slots[i], &r.messages[i]
		s.data = memory[i*size:][:size]
		s.vector.Base = &s.data[0]
		s.vector.SetLen(size)
		m.Iov, m.Control = &s.vector, &s.control[0]
		m.SetIovlen(1)
		r.offer(i)
	}
	return r
}

// offer sets the lengths that the kernel overwrites.
func (r *Reader) offer(i int) {
	r.slots[i].sender.describe(&r.messages[i])
	r.messages[i].SetControllen(len(r.slots[i].control))
}

// Read gives the datagrams that wait at s, or the first of them. It does not block.
func (r *Reader) Read(s *Socket) ([]Datagram, error) {
	n, err := transfer(unix.SYS_RECVMMSG, s.fd, r.messages, unix.MSG_DONTWAIT)
	if errors.Is(err, unix.EAGAIN) {
		return nil, nil
	} else if err != nil {
		return nil, fmt.Errorf("cannot receive on %v: %w", s.local, err)
	}
	now := time.Now()
	r.datagrams = r.datagrams[:0]
	for i := range n {
		slot, m := &r.slots[i], &r.messages[i]
		if slot.sender != r.sender {
			r.sender, r.from = slot.sender, slot.sender.get()
		}
		data := slot.data[:m.size]
		segment, age := readControls(slot.control[:m.Controllen], now)
		d := Datagram{From: r.from, Arrival: now.Add(-age)}
		for segment > 0 && len(data) > segment {
			d.Data, data = data[:segment:segment], data[segment:]
			r.datagrams = append(r.datagrams, d)
		}
		d.Data = data[:len(data):len(data)]
		r.datagrams = append(r.datagrams, d)
		r.offer(i)
	}
	return r.datagrams, nil
}

// readControls gives the size of a message's datagrams and the time that it has waited, or 0 where the kernel does not say.
func readControls(controls []byte, now time.Time) (segment int, age time.Duration) {
	for len(controls) >= unix.SizeofCmsghdr {
		header, data, rest, err := unix.ParseOneSocketControlMessage(controls)
		switch {
		case err != nil:
			return segment, age
		case header.Level == unix.SOL_UDP && header.Type == unix.UDP_GRO:
			segment = int(binary.NativeEndian.Uint32(data))
		case header.Level == unix.SOL_SOCKET && header.Type == unix.SCM_TIMESTAMPNS:
			age = time.Duration(now.UnixNano() - (*unix.Timespec)(unsafe.Pointer(&data[0])).Nano())
			age = min(max(age, 0), maxAge)
		}
		controls = rest
	}
	return segment, age
}
