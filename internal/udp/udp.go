//go:build linux

// Package udp sends and receives datagrams in batches, and allocates nothing for a datagram.
//
// The sockets are not those of package net, whose poller wakes a thread of the runtime for every arrival. Here one
// thread of the caller's waits for all sockets of a session, with a [Poller].
package udp

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// bufferSize holds a third of a second at 200 Mbit/s.
	bufferSize = 8 << 20
	// writeTimeout is how long a write waits for room in the socket's buffer.
	writeTimeout = 100 * time.Millisecond
)

// Resolve gives the address of a name or a literal. Of a name's addresses it prefers one of IPv4.
func Resolve(host string) (netip.Addr, error) {
	a, err := net.ResolveIPAddr("ip", host)
	if err != nil {
		return netip.Addr{}, err
	}
	address, ok := netip.AddrFromSlice(a.IP)
	if !ok {
		return netip.Addr{}, errors.New("the address is empty")
	}
	return address.Unmap().WithZone(a.Zone), nil
}

// Multicast has the settings for a group. They are ignored for other addresses.
type Multicast struct {
	// Interfaces are names with commas between them. The group is joined on all, and written to on the first.
	// Without any, the kernel chooses.
	Interfaces string
	// TTL is the time to live of what is written to the group. With 0 it stays on this host.
	TTL int
}

// Socket is a bound UDP socket. It takes one Write and one Read at a time.
type Socket struct {
	fd     int
	local  netip.AddrPort
	writer writer
}

// Listen binds a socket. Port 0 takes any free port, and the address :: serves both families. A group is joined,
// and other sockets may share its port.
func Listen(local netip.AddrPort, m Multicast) (*Socket, error) {
	local = netip.AddrPortFrom(local.Addr().Unmap(), local.Port())
	family := unix.AF_INET6
	if local.Addr().Is4() {
		family = unix.AF_INET
	}
	fd, err := unix.Socket(family, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, fmt.Errorf("cannot open a socket for %v: %w", local, err)
	}
	s := &Socket{fd: fd, local: local}
	s.tune()
	if err := s.bind(m); err != nil {
		_ = s.Close()
		return nil, fmt.Errorf("cannot listen on %v: %w", local, err)
	}
	return s, nil
}

// Local gives the address and port that the socket is bound to.
func (s *Socket) Local() netip.AddrPort { return s.local }

// Close frees the socket, which nobody may be using or waiting for.
func (s *Socket) Close() error {
	fd := s.fd
	s.fd = -1
	return unix.Close(fd)
}

func (s *Socket) set(level, option, value int) error {
	return unix.SetsockoptInt(s.fd, level, option, value)
}

// tune sets the options that the socket works without, too.
func (s *Socket) tune() {
	// Only a privileged process may go beyond net.core.rmem_max and wmem_max.
	if s.set(unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, bufferSize) != nil {
		_ = s.set(unix.SOL_SOCKET, unix.SO_RCVBUF, bufferSize)
	}
	if s.set(unix.SOL_SOCKET, unix.SO_SNDBUFFORCE, bufferSize) != nil {
		_ = s.set(unix.SOL_SOCKET, unix.SO_SNDBUF, bufferSize)
	}
	timeout := unix.NsecToTimeval(int64(writeTimeout))
	_ = unix.SetsockoptTimeval(s.fd, unix.SOL_SOCKET, unix.SO_SNDTIMEO, &timeout)
	_ = s.set(unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1)
	_ = s.set(unix.SOL_UDP, unix.UDP_GRO, 1)
	// A kernel before 4.18 would ignore the request to segment a message, and send it as one datagram.
	s.writer.segments = s.set(unix.SOL_UDP, unix.UDP_SEGMENT, 0) == nil
}

func (s *Socket) bind(m Multicast) error {
	address := s.local.Addr()
	zone, err := zoneIndex(address.Zone())
	if err != nil {
		return err
	}
	if address.IsMulticast() {
		if zone, err = s.join(m, zone); err != nil {
			return err
		}
	}
	var at unix.Sockaddr
	if address.Is4() {
		at = &unix.SockaddrInet4{Addr: address.As4(), Port: int(s.local.Port())}
	} else {
		at = &unix.SockaddrInet6{Addr: address.As16(), Port: int(s.local.Port()), ZoneId: uint32(zone)}
		_ = s.set(unix.IPPROTO_IPV6, unix.IPV6_V6ONLY, 0)
	}
	if err := unix.Bind(s.fd, at); err != nil {
		return err
	}
	switch at, err = unix.Getsockname(s.fd); at := at.(type) {
	case *unix.SockaddrInet4:
		s.local = netip.AddrPortFrom(address, uint16(at.Port))
	case *unix.SockaddrInet6:
		s.local = netip.AddrPortFrom(address, uint16(at.Port))
	}
	return err
}

// join joins the group on the interfaces of m, or else on that with the index zone. It gives the index of the first.
func (s *Socket) join(m Multicast, zone int) (int, error) {
	indexes := []int{zone}
	if m.Interfaces != "" {
		indexes = nil
		for name := range strings.SplitSeq(m.Interfaces, ",") {
			index, err := zoneIndex(strings.TrimSpace(name))
			if err != nil {
				return 0, err
			}
			indexes = append(indexes, index)
		}
	}
	group, first := s.local.Addr(), indexes[0]
	errs := []error{s.set(unix.SOL_SOCKET, unix.SO_REUSEADDR, 1)}
	if group.Is4() {
		errs = append(errs, s.set(unix.IPPROTO_IP, unix.IP_MULTICAST_TTL, m.TTL),
			unix.SetsockoptIPMreqn(s.fd, unix.IPPROTO_IP, unix.IP_MULTICAST_IF, &unix.IPMreqn{Ifindex: int32(first)}))
		for _, index := range indexes {
			request := unix.IPMreqn{Multiaddr: group.As4(), Ifindex: int32(index)}
			errs = append(errs, unix.SetsockoptIPMreqn(s.fd, unix.IPPROTO_IP, unix.IP_ADD_MEMBERSHIP, &request))
		}
	} else {
		errs = append(errs, s.set(unix.IPPROTO_IPV6, unix.IPV6_MULTICAST_HOPS, m.TTL), s.set(unix.IPPROTO_IPV6, unix.IPV6_MULTICAST_IF, first))
		for _, index := range indexes {
			request := unix.IPv6Mreq{Multiaddr: group.As16(), Interface: uint32(index)}
			errs = append(errs, unix.SetsockoptIPv6Mreq(s.fd, unix.IPPROTO_IPV6, unix.IPV6_JOIN_GROUP, &request))
		}
	}
	if err := errors.Join(errs...); err != nil {
		return 0, fmt.Errorf("cannot join the group: %w", err)
	}
	return first, nil
}
