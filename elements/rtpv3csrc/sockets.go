package rtpv3csrc

import (
	"net"
	"net/netip"
	"os"
	"strconv"
	"strings"
	"time"

	"gortp/elements/internal/v3cbin"
	"gortp/internal/gst"
	"gortp/session"
)

type socketKey struct {
	transport *session.Transport
	port      int
}

// thisHost says where a bin can listen. Its address property may be a name, as udpsrc's may.
func thisHost(bin *gst.Element) (host session.Host, err error) {
	if name := address.Get(bin); name != "" {
		resolved, err := gst.Resolve(string(name))
		if err != nil {
			return host, gst.Settings.Errorf("address=%q is not a known name or an address: %w", name, err)
		}
		host.Listen, err = netip.ParseAddr(resolved)
		return host, err
	}
	own, _ := net.InterfaceAddrs() // Where a sandbox hides them, no address is known to be local.
	for _, a := range own {
		if prefix, err := netip.ParsePrefix(a.String()); err == nil {
			host.Addresses = append(host.Addresses, prefix.Addr())
		}
	}
	return host, nil
}

// socketBuffer holds a key frame's burst of packets. udpsrc warns of a size that the system refuses.
func socketBuffer() int {
	const wanted = 8 << 20
	text, _ := os.ReadFile("/proc/sys/net/core/rmem_max")
	if allowed, err := strconv.Atoi(strings.TrimSpace(string(text))); err == nil {
		return min(wanted, allowed)
	}
	return wanted
}

func (r *reception) listen(t *session.Transport) error {
	if t.ControlPort != 0 {
		if err := r.open(t, t.ControlPort); err != nil {
			return err
		}
	}
	return r.open(t, t.Port)
}

// open makes the udpsrc of one port.
func (r *reception) open(t *session.Transport, port int) error {
	// The sender's address costs time, so it is only asked for where RTCP is expected.
	addressed := !t.Address.IsMulticast() && (t.ControlPort == 0 || port == t.ControlPort)
	socket, err := v3cbin.Listen(r.Element, netip.AddrPortFrom(t.Address, uint16(port)), gst.Fields{
		"buffer-size": gst.Int(socketBuffer()), "retrieve-sender-address": gst.Bool(addressed),
	})
	if err != nil {
		return err
	}
	r.sockets[socketKey{t, port}] = socket
	packets, err := socket.Pad("src")
	if err != nil {
		return err
	}
	r.ProbeBuffers(packets, func(packet gst.Input) (keep bool) {
		sender, _ := netip.ParseAddrPort(packet.TakeSender())
		from := session.Peer{Transport: t, Port: port, Address: sender}
		r.step(packet, func(now time.Duration) { r.receiver.Receive(from, packet.Data, now) })
		return false
	})
	r.ProbeEvents(packets, func(e gst.Event) {
		if e.Type() == gst.EventEOS { // as from gst-launch-1.0 -e
			r.mu.Lock()
			defer r.mu.Unlock()
			r.receiver.End()
		}
	})
	return nil
}
