package gsttest

import (
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"strings"
	"testing"
	"time"
)

// Ports for tests come in blocks from below the range that Linux hands out, where any
// socket that sends could take one before the test has bound it.
const (
	firstPort, ephemeralPorts = 16384, 32768
	portsInBlock              = 16
)

// FreePorts finds a run of free UDP ports on loopback, and gives the first, which is
// even. No other test, in any process, gets them until this one ends.
func FreePorts(tb testing.TB, count int) int {
	tb.Helper()
	for range 100 {
		first := firstPort + portsInBlock*rand.IntN((ephemeralPorts-firstPort-count)/portsInBlock)
		if reserve(tb, first, count) {
			return first
		}
	}
	tb.Fatalf("no run of %d UDP ports is free", count)
	return 0
}

// reserve holds an abstract socket for each block, as a lock that dies with the process.
func reserve(tb testing.TB, first, count int) bool {
	for port := first; port < first+count; port++ {
		if port%portsInBlock == 0 {
			lock, err := net.Listen("unix", fmt.Sprint("@gortp-test-ports-", port))
			if err != nil {
				return false
			}
			tb.Cleanup(func() { _ = lock.Close() })
		}
		if isBound(port) {
			return false
		}
	}
	return true
}

// isBound reads the system's tables. Binding to find out could leave the port taken for
// a moment after, by a process that another test is just starting.
func isBound(port int) bool { return socketRow(port) != nil }

// Overflowed tells whether the socket at a UDP port has dropped a packet.
func Overflowed(port int) bool {
	row := socketRow(port)
	return row != nil && row[len(row)-1] != "0"
}

// socketRow gives the columns of a port's socket in proc_net(5).
func socketRow(port int) []string {
	four, _ := os.ReadFile("/proc/net/udp")
	six, _ := os.ReadFile("/proc/net/udp6")
	for row := range strings.Lines(string(four) + string(six)) {
		if strings.Contains(row, fmt.Sprintf(":%04X 0000", port)) {
			return strings.Fields(row)
		}
	}
	return nil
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
	Await(tb, "a receiver", func() bool { return isBound(port) })
}
