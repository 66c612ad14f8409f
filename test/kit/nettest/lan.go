package nettest

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"gortp/test/kit/gsttest"
)

// LAN is hosts in network namespaces, joined by a bridge that is in one of its own. The hosts have the addresses from
// 192.0.2.1 on, on the interface "lan". Their routes lead to a dead end, so multicast works only on that interface.
type LAN struct {
	tb     testing.TB
	prefix string
	hosts  []string
}

var lans atomic.Int32

// NewLAN skips the test where it cannot make namespaces.
func NewLAN(tb testing.TB, hosts ...string) LAN {
	tb.Helper()
	n := LAN{tb, fmt.Sprintf("gortp%d-%d-", os.Getpid(), lans.Add(1)), hosts}
	if out, err := n.add("switch"); err != nil {
		tb.Skipf("it takes root and iproute2 to make network namespaces: %v %s", err, out)
	}
	n.IP("switch", "link add bridge type bridge mcast_snooping 0", "link set bridge up")
	for i, host := range hosts {
		if out, err := n.add(host); err != nil {
			tb.Fatalf("%v %s", err, out)
		}
		n.IP("switch", fmt.Sprintf("link add port%d type veth peer name lan netns %s", i, n.prefix+host),
			fmt.Sprintf("link set port%d master bridge up", i))
		n.IP(host, "link add dead type veth peer name end", "link set dead up", "link set end up", "route add default dev dead",
			fmt.Sprintf("address add 192.0.2.%d/24 dev lan", i+1), "link set lan up")
	}
	return n
}

func (n LAN) add(host string) ([]byte, error) {
	out, err := exec.Command("ip", "netns", "add", n.prefix+host).CombinedOutput()
	if err == nil {
		n.tb.Cleanup(func() { _ = exec.Command("ip", "netns", "delete", n.prefix+host).Run() })
	}
	return out, err
}

// IP runs commands of the program ip on a host.
func (n LAN) IP(host string, commands ...string) {
	n.tb.Helper()
	cmd := exec.Command("ip", "-netns", n.prefix+host, "-batch", "-")
	cmd.Stdin = strings.NewReader(strings.Join(commands, "\n") + "\n")
	if out, err := cmd.CombinedOutput(); err != nil {
		n.tb.Fatalf("%q: %v\n%s", commands, err, out)
	}
}

// Limit gives the bridge's link to a host a rate in bits a second, and a queue of some milliseconds.
// It skips the test where the kernel has no token bucket filter.
func (n LAN) Limit(host string, rate, queueMilliseconds int) {
	n.tb.Helper()
	command := fmt.Sprintf("-netns %sswitch qdisc add dev port%d root tbf rate %d burst 4000 latency %dms",
		n.prefix, slices.Index(n.hosts, host), rate, queueMilliseconds)
	if out, err := exec.Command("tc", strings.Fields(command)...).CombinedOutput(); err != nil {
		n.tb.Skipf("it takes tc and a kernel with tbf to limit a link: %v %s", err, out)
	}
}

// Command prepares a program to run on a host, as gsttest.Command does.
func (n LAN) Command(host string, args ...string) *exec.Cmd {
	return gsttest.Command(n.tb, "ip", slices.Concat([]string{"netns", "exec", n.prefix + host}, args)...)
}

// Program is one that runs on a host.
type Program struct {
	tb   testing.TB
	cmd  *exec.Cmd
	log  strings.Builder
	rest chan []byte
}

// Start runs a program on a host, and returns when it has printed a phrase.
func (n LAN) Start(host, ready string, args ...string) *Program {
	n.tb.Helper()
	p := &Program{tb: n.tb, cmd: n.Command(host, args...), rest: make(chan []byte, 1)}
	pipe, _ := p.cmd.StdoutPipe()
	p.cmd.Stderr = p.cmd.Stdout
	if err := p.cmd.Start(); err != nil {
		n.tb.Fatal(err)
	}
	for lines := bufio.NewScanner(io.TeeReader(pipe, &p.log)); lines.Scan(); {
		if strings.Contains(lines.Text(), ready) {
			break
		}
	}
	go func() {
		data, _ := io.ReadAll(pipe)
		p.rest <- data
	}()
	return p
}

// Launch starts gst-launch-1.0 on a host. The description is split at white space.
func (n LAN) Launch(host, format string, args ...any) *Program {
	n.tb.Helper()
	return n.Start(host, "New clock", strings.Fields("gst-launch-1.0 --no-fault -e "+fmt.Sprintf(format, args...))...)
}

// Wait gives all that the program has printed by its end. That must be without an error or a warning.
func (p *Program) Wait() string {
	p.tb.Helper()
	p.log.Write(<-p.rest)
	if err := p.cmd.Wait(); err != nil || strings.Contains(p.log.String(), "WARNING") {
		p.tb.Fatalf("%s: %v\n%s", p.cmd, err, &p.log)
	}
	return p.log.String()
}

// Interrupt is Ctrl-C, and then Wait.
func (p *Program) Interrupt() string {
	p.tb.Helper()
	_ = p.cmd.Process.Signal(os.Interrupt)
	return p.Wait()
}
