//go:build linux

package udp

import (
	"bytes"
	"errors"
	"math"
	"net"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func listen(t *testing.T, address string, m Multicast) *Socket {
	t.Helper()
	s, err := Listen(netip.MustParseAddrPort(address), m)
	if errors.Is(err, unix.EAFNOSUPPORT) || errors.Is(err, unix.EADDRNOTAVAIL) {
		t.Skip(err)
	}
	must(t, err)
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func poller(t *testing.T, sockets ...*Socket) *Poller {
	t.Helper()
	p, err := NewPoller()
	must(t, err)
	t.Cleanup(func() { _ = p.Close() })
	for _, s := range sockets {
		p.Add(s)
	}
	return p
}

// receive gives copies of the next n datagrams.
func receive(t *testing.T, s *Socket, n int) (got []Datagram) {
	t.Helper()
	p, r := poller(t, s), NewReader(8)
	for deadline := time.Now().Add(10 * time.Second); len(got) < n; {
		if time.Now().After(deadline) {
			t.Fatalf("%d of %d datagrams came", len(got), n)
		}
		_, err := p.Wait(time.Second)
		must(t, err)
		datagrams, err := r.Read(s)
		must(t, err)
		for _, d := range datagrams {
			d.Data = bytes.Clone(d.Data)
			got = append(got, d)
		}
	}
	return got
}

// batch has long runs, sizes that grow and shrink, and empty datagrams. Most lie back to back.
func batch() (datagrams [][]byte) {
	sizes := slices.Concat(slices.Repeat([]int{1200}, 60), []int{300, 300, 1200, 0, 0, 9000, 1}, slices.Repeat([]int{20}, 70))
	memory := make([]byte, 1<<17)
	for i, size := range sizes {
		memory = memory[min(i%7, 1)^1:]
		copy(memory, bytes.Repeat([]byte{byte(i)}, size))
		datagrams, memory = append(datagrams, memory[:size]), memory[size:]
	}
	return datagrams
}

func TestABatchArrivesAsItWasWritten(t *testing.T) {
	for _, c := range []struct {
		name, address string
		prepare       func(from, to *Socket) error
		segments      bool
	}{
		{name: "IPv4", address: "127.0.0.1:0", segments: true},
		{name: "IPv6", address: "[::1]:0", segments: true},
		{name: "a kernel without UDP_SEGMENT", address: "127.0.0.1:0", prepare: func(from, _ *Socket) error {
			from.writer.segments = false
			return nil
		}},
		{name: "a way out that refuses segments", address: "127.0.0.1:0", prepare: func(from, _ *Socket) error {
			return from.set(unix.SOL_SOCKET, unix.SO_NO_CHECK, 1)
		}},
		{name: "a kernel without UDP_GRO or timestamps", address: "127.0.0.1:0", segments: true, prepare: func(_, to *Socket) error {
			return errors.Join(to.set(unix.SOL_UDP, unix.UDP_GRO, 0), to.set(unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 0))
		}},
	} {
		t.Run(c.name, func(t *testing.T) {
			from, to := listen(t, c.address, Multicast{}), listen(t, c.address, Multicast{})
			if !from.writer.segments {
				t.Skip("this kernel has no UDP_SEGMENT")
			}
			if c.prepare != nil {
				must(t, c.prepare(from, to))
			}
			want, start := batch(), time.Now()
			must(t, from.Write(to.Local(), want...))
			for i, d := range receive(t, to, len(want)) {
				if !bytes.Equal(d.Data, want[i]) || d.From != from.Local() || d.Arrival.Before(start.Add(-time.Second)) {
					t.Fatalf("datagram %d has %d bytes from %v at %v, want %d from %v", i, len(d.Data), d.From, d.Arrival, len(want[i]), from.Local())
				}
			}
			if from.writer.segments != c.segments {
				t.Errorf("segmenting is %v", from.writer.segments)
			}
		})
	}
}

func TestTheUnspecifiedAddressOfIPv6AnswersIPv4(t *testing.T) {
	both, v4 := listen(t, "[::]:0", Multicast{}), listen(t, "127.0.0.1:0", Multicast{})
	must(t, v4.Write(netip.AddrPortFrom(v4.Local().Addr(), both.Local().Port()), []byte("ping")))
	from := receive(t, both, 1)[0].From
	if from != v4.Local() {
		t.Fatalf("from %v, want %v", from, v4.Local())
	}
	must(t, both.Write(from, []byte("pong")))
	receive(t, v4, 1)
}

func TestEveryMemberOfAGroupReceives(t *testing.T) {
	m := Multicast{Interfaces: "lo", TTL: 0}
	first := listen(t, "239.255.77.1:0", m)
	second := listen(t, first.Local().String(), m)
	want := batch()
	must(t, first.Write(first.Local(), want...))
	receive(t, first, len(want))
	receive(t, second, len(want))
	if ttl, _ := unix.GetsockoptInt(first.fd, unix.IPPROTO_IP, unix.IP_MULTICAST_TTL); ttl != 0 {
		t.Errorf("the TTL is %d", ttl)
	}
}

func TestListenSaysWhatIsWrong(t *testing.T) {
	taken := listen(t, "127.0.0.1:0", Multicast{})
	if _, err := Listen(taken.Local(), Multicast{}); !errors.Is(err, unix.EADDRINUSE) {
		t.Errorf("a port that is taken: %v", err)
	}
	_, err := Listen(netip.MustParseAddrPort("239.255.77.1:0"), Multicast{Interfaces: "lo, none0"})
	if err == nil || !strings.Contains(err.Error(), `no interface "none0"`) {
		t.Errorf("an unknown interface: %v", err)
	}
}

func TestTheArrivalIsNotTheTimeOfReading(t *testing.T) {
	s := listen(t, "127.0.0.1:0", Multicast{})
	// The kernel begins to note arrivals a little after the first socket asks for that.
	for range 100 {
		must(t, s.Write(s.Local(), []byte("x")))
		written := time.Now()
		time.Sleep(30 * time.Millisecond)
		if receive(t, s, 1)[0].Arrival.Sub(written) < 15*time.Millisecond {
			return
		}
	}
	t.Error("every datagram arrived when it was read")
}

func TestItIsNoErrorThatNobodyListens(t *testing.T) {
	from, gone := listen(t, "127.0.0.1:0", Multicast{}), listen(t, "127.0.0.1:0", Multicast{})
	must(t, gone.Close())
	for range 3 {
		must(t, from.Write(gone.Local(), batch()...))
		_, err := NewReader(1).Read(from)
		must(t, err)
	}
}

func TestNothingIsAllocatedForABatch(t *testing.T) {
	s := listen(t, "127.0.0.1:0", Multicast{})
	p, r, datagrams := poller(t, s), NewReader(32), batch()
	allocations := testing.AllocsPerRun(20, func() {
		must(t, s.Write(s.Local(), datagrams...))
		for got := 0; got < len(datagrams); {
			p.Wake()
			_, err := p.Wait(time.Second)
			must(t, err)
			read, err := r.Read(s)
			must(t, err)
			got += len(read)
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func TestWakeAndCloseEndAWait(t *testing.T) {
	s := listen(t, "127.0.0.1:0", Multicast{})
	p := poller(t, s)
	must(t, p.Sleep(math.MaxInt64)) // Add wakes
	time.AfterFunc(10*time.Millisecond, p.Wake)
	if ready, err := p.Wait(math.MaxInt64); len(ready) != 0 || err != nil {
		t.Fatalf("after Wake: %v, %v", ready, err)
	}
	time.AfterFunc(10*time.Millisecond, func() { _ = p.Close() })
	var err error
	for err == nil {
		_, err = p.Wait(math.MaxInt64)
	}
	p.Wake()
	if !errors.Is(err, net.ErrClosed) || !errors.Is(p.Sleep(math.MaxInt64), net.ErrClosed) {
		t.Errorf("after Close: %v", err)
	}
}

func TestResolveTakesNamesAndLiterals(t *testing.T) {
	for host, want := range map[string]string{"localhost": "127.0.0.1", "::ffff:127.0.0.2": "127.0.0.2", "fe80::1%lo": "fe80::1%lo"} {
		if got, err := Resolve(host); err != nil || got.String() != want {
			t.Errorf("%s: %v, %v", host, got, err)
		}
	}
	if _, err := Resolve(""); err == nil {
		t.Error("an empty host has an address")
	}
}
