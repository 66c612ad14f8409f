//go:build linux

package udp

import (
	"encoding/binary"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"unsafe"

	"golang.org/x/sys/unix"
)

// message is the kernel's struct mmsghdr.
type message struct {
	unix.Msghdr
	size uint32
}

// transfer calls sendmmsg or recvmmsg, and gives the number of messages that were moved.
func transfer(call uintptr, fd int, messages []message, flags uintptr) (int, error) {
	for {
		n, _, errno := unix.Syscall6(call, uintptr(fd), uintptr(unsafe.Pointer(&messages[0])), uintptr(len(messages)), flags, 0, 0)
		switch errno {
		case 0:
			return int(n), nil
		case unix.EINTR:
		default:
			return 0, errno
		}
	}
}

// sockaddr has room for the kernel's address of either family.
type sockaddr struct{ unix.RawSockaddrInet6 }

func (a *sockaddr) v4() *unix.RawSockaddrInet4 { return (*unix.RawSockaddrInet4)(unsafe.Pointer(a)) }
func (a *sockaddr) port() []byte               { return (*[2]byte)(unsafe.Pointer(&a.Port))[:] }

// describe makes the address that of a message.
func (a *sockaddr) describe(m *message) {
	m.Name, m.Namelen = (*byte)(unsafe.Pointer(a)), unix.SizeofSockaddrInet6
}

func (a *sockaddr) set(to netip.AddrPort) error {
	zone, err := zoneIndex(to.Addr().Zone())
	if address := to.Addr().Unmap(); address.Is4() {
		*a.v4() = unix.RawSockaddrInet4{Family: unix.AF_INET, Addr: address.As4()}
	} else {
		a.RawSockaddrInet6 = unix.RawSockaddrInet6{Family: unix.AF_INET6, Addr: address.As16(), Scope_id: uint32(zone)}
	}
	binary.BigEndian.PutUint16(a.port(), to.Port())
	return err
}

func (a *sockaddr) get() netip.AddrPort {
	port := binary.BigEndian.Uint16(a.port())
	if a.Family == unix.AF_INET {
		return netip.AddrPortFrom(netip.AddrFrom4(a.v4().Addr), port)
	}
	address := netip.AddrFrom16(a.Addr).Unmap()
	if a.Scope_id != 0 {
		address = address.WithZone(strconv.Itoa(int(a.Scope_id)))
	}
	return netip.AddrPortFrom(address, port)
}

// zoneIndex gives the index of the interface with a name or a number, and 0 for none.
func zoneIndex(zone string) (int, error) {
	if zone == "" {
		return 0, nil
	}
	if index, err := strconv.Atoi(zone); err == nil {
		return index, nil
	}
	i, err := net.InterfaceByName(zone)
	if err != nil {
		return 0, fmt.Errorf("there is no interface %q", zone)
	}
	return i.Index, nil
}
