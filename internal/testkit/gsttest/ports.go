package gsttest

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"testing"
	"time"
)

// FreePorts finds a run of free UDP ports on loopback, and gives the first, which is even.
func FreePorts(tb testing.TB, count int) int {
	tb.Helper()
	return findPorts(tb, count, func(int) int { return 0 })
}

// LowPorts is FreePorts below the range that Linux hands out. It is for a run so
// long, or so often closed and opened, that it would meet other tests' sockets there.
func LowPorts(tb testing.TB, count int) int {
	tb.Helper()
	const ephemeral = 32768
	return findPorts(tb, count, func(attempt int) int { return ephemeral - (attempt+1)*count })
}

func findPorts(tb testing.TB, count int, start func(attempt int) int) int {
	tb.Helper()
	for attempt := range 100 {
		if first, ok := tryPorts(start(attempt), count); ok {
			return first
		}
	}
	tb.Fatalf("no run of %d UDP ports is free", count)
	return 0
}

// tryPorts leaves the first port to the system if from is 0.
func tryPorts(from, count int) (first int, ok bool) {
	first = from
	for i := range count {
		socket, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: first + i})
		if err != nil {
			return 0, false
		}
		defer socket.Close() //nolint:errcheck // Nothing was written.
		if i == 0 {
			first = socket.LocalAddr().(*net.UDPAddr).Port
		}
	}
	return first, first%2 == 0
}

// Await polls until something is so, and fails the test after Timeout.
func Await(tb testing.TB, what string, done func() bool) {
	tb.Helper()
	for deadline := time.Now().Add(Timeout); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			tb.Fatalf("waited in vain for %s", what)
		}
	}
}

// AwaitListener waits until some process has bound a UDP port.
func AwaitListener(tb testing.TB, port int) {
	tb.Helper()
	Await(tb, "a receiver", func() bool {
		four, _ := os.ReadFile("/proc/net/udp")
		six, _ := os.ReadFile("/proc/net/udp6")
		return bytes.Contains(append(four, six...), fmt.Appendf(nil, ":%04X 0000", port))
	})
}
