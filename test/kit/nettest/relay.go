// Package nettest makes networks for tests: a relay on loopback, and hosts in network namespaces.
package nettest

import (
	"net"
	"slices"
	"sync"
	"testing"
	"time"
)

// Relay is a network between ports on loopback, which delays and loses packets both ways.
type Relay struct {
	Delay time.Duration
	// Lose, if set, picks the packets to drop. It is called for one at a time.
	Lose func(data []byte) bool

	mu            sync.Mutex
	forward, back [][]byte
}

// Connect passes what comes to one port on to another, and the answers back.
func (r *Relay) Connect(tb testing.TB, from, to int) {
	tb.Helper()
	socket, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: from})
	if err != nil {
		tb.Fatal(err)
	}
	_ = socket.SetReadBuffer(4 << 20)
	type datagram struct {
		data []byte
		to   *net.UDPAddr
		due  time.Time
	}
	queue := make(chan datagram, 1<<14)
	var running sync.WaitGroup
	tb.Cleanup(func() {
		_ = socket.Close()
		running.Wait()
	})
	running.Go(func() {
		for d := range queue {
			time.Sleep(time.Until(d.due))
			_, _ = socket.WriteToUDP(d.data, d.to)
		}
	})
	running.Go(func() {
		defer close(queue)
		var sender *net.UDPAddr
		for {
			data := make([]byte, 2048)
			n, source, err := socket.ReadFromUDP(data)
			if err != nil {
				return
			}
			d := datagram{data[:n], sender, time.Now().Add(r.Delay)}
			if source.Port != to {
				sender = source
				d.to = &net.UDPAddr{IP: source.IP, Port: to}
			}
			if r.admits(d.data, source.Port == to) {
				queue <- d
			}
		}
	})
}

func (r *Relay) admits(data []byte, back bool) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if back {
		r.back = append(r.back, data)
	} else {
		r.forward = append(r.forward, data)
	}
	return r.Lose == nil || !r.Lose(data)
}

// Seen lists the packets that have gone in, each way.
func (r *Relay) Seen() (forward, back [][]byte) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.forward), slices.Clone(r.back)
}
