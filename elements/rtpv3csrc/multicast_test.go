package rtpv3csrc_test

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
	vt "gortp/test/kit/volumetest"
)

// lan is hosts in network namespaces, joined by a bridge that is in one of its own.
// Each host's routes lead to a dead end, so multicast works only on the named interface.
type lan struct {
	t      *testing.T
	prefix string
}

func newLAN(t *testing.T, hosts ...string) lan {
	t.Helper()
	n := lan{t, fmt.Sprintf("gortp%d-", os.Getpid())}
	if out, err := n.add("switch"); err != nil {
		t.Skipf("it takes root and iproute2 to make network namespaces: %v %s", err, out)
	}
	n.ip("switch", "link add bridge type bridge mcast_snooping 0", "link set bridge up")
	for i, host := range hosts {
		if out, err := n.add(host); err != nil {
			t.Fatalf("%v %s", err, out)
		}
		n.ip("switch", fmt.Sprintf("link add port%d type veth peer name lan netns %s", i, n.prefix+host), fmt.Sprintf("link set port%d master bridge up", i))
		n.ip(host, "link add dead type veth peer name end", "link set dead up", "link set end up", "route add default dev dead",
			fmt.Sprintf("address add 192.0.2.%d/24 dev lan", i+1), "link set lan up")
	}
	return n
}

func (n lan) add(host string) ([]byte, error) {
	out, err := exec.Command("ip", "netns", "add", n.prefix+host).CombinedOutput()
	if err == nil {
		n.t.Cleanup(func() { _ = exec.Command("ip", "netns", "delete", n.prefix+host).Run() })
	}
	return out, err
}

func (n lan) ip(host string, commands ...string) {
	n.t.Helper()
	cmd := exec.Command("ip", "-netns", n.prefix+host, "-batch", "-")
	cmd.Stdin = strings.NewReader(strings.Join(commands, "\n") + "\n")
	if out, err := cmd.CombinedOutput(); err != nil {
		n.t.Fatalf("%q: %v\n%s", commands, err, out)
	}
}

// start runs a program on a host until it prints a phrase. The function that it
// gives waits for the program's end, and gives all that it printed.
func (n lan) start(host, ready string, args ...string) (finish func() string) {
	n.t.Helper()
	cmd := gsttest.Command(n.t, "ip", slices.Concat([]string{"netns", "exec", n.prefix + host}, args)...)
	pipe, _ := cmd.StdoutPipe()
	cmd.Stderr = cmd.Stdout
	if err := cmd.Start(); err != nil {
		n.t.Fatal(err)
	}
	var log strings.Builder
	for lines := bufio.NewScanner(io.TeeReader(pipe, &log)); lines.Scan(); {
		if strings.Contains(lines.Text(), ready) {
			break
		}
	}
	rest := make(chan []byte, 1)
	go func() {
		data, _ := io.ReadAll(pipe)
		rest <- data
	}()
	return func() string {
		n.t.Helper()
		log.Write(<-rest)
		if err := cmd.Wait(); err != nil || strings.Contains(log.String(), "WARNING") {
			n.t.Fatalf("%s: %v\n%s", host, err, &log)
		}
		return log.String()
	}
}

func (n lan) launch(host, format string, args ...any) (finish func() string) {
	n.t.Helper()
	return n.start(host, "New clock", strings.Fields("gst-launch-1.0 --no-fault -m "+fmt.Sprintf(format, args...))...)
}

// readTTL prints the time to live of the first packet to the group's first port.
const readTTL = `
import socket, sys
s = socket.socket(type=socket.SOCK_DGRAM)
s.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
s.bind(("233.252.0.1", 5004))
s.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, socket.inet_aton("233.252.0.1") + socket.inet_aton("192.0.2.2"))
s.setsockopt(socket.IPPROTO_IP, 12, 1)  # IP_RECVTTL
print("ready", flush=True)
print("ttl", int.from_bytes(s.recvmsg(2048, 64)[1][0][2], sys.byteorder))
`

func TestMulticastReachesTwoReceivers(t *testing.T) {
	receivers := []string{"one", "two"}
	n := newLAN(t, append([]string{"sender"}, receivers...)...)
	for _, properties := range []string{"", "bundle=true do-retransmission=true"} {
		dir := t.TempDir()
		location := filepath.Join(dir, "s.sdp")
		sender := fmt.Sprintf("filesrc location=%s ! rtpv3csink host=233.252.0.1 multicast-iface=lan ttl-mc=7 sdp-location=%s %s",
			testfiles.Sample(t, "v3c/pointcloud.v3c"), location, properties)
		n.launch("sender", "%s framerate=1000/1", sender)()
		if text := string(testfiles.Read(t, location)); !strings.Contains(text, "c=IN IP4 233.252.0.1/7") {
			t.Errorf("the SDP is:\n%s", text)
		}
		var running []func() string
		for _, host := range receivers {
			running = append(running, n.launch(host, "rtpv3csrc sdp-location=%s multicast-iface=lan ! filesink location=%s", location, filepath.Join(dir, host)))
		}
		ttl := n.start("one", "ready", "python3", "-c", readTTL)
		// Eight seconds are more than the longest time between two receiver reports.
		log := n.launch("sender", "%s framerate=3/1", sender)()
		for i, host := range receivers {
			running[i]()
			vt.Same(t, testfiles.Read(t, filepath.Join(dir, host)), vt.PointCloud(t))
		}
		if got := ttl(); !strings.Contains(got, "ttl 7\n") {
			t.Errorf("got %q", got)
		}
		// rtpbin posts the name of each receiver whose reports come.
		names := regexp.MustCompile(`source-sdes, cname=[^,;]+`).FindAllString(log, -1)
		slices.Sort(names)
		names = slices.Compact(names)
		if len(names) != len(receivers) {
			t.Errorf("with %q, the sender has reports from %q", properties, names)
		}
	}
}

func TestTheReceiverListensOnlyWhereItMust(t *testing.T) {
	n := newLAN(t, "host")
	n.ip("host", "address add 192.0.2.9/24 dev lan")
	description := (&peer{port: 5004}).describe(vt.PointCloud(t)[0].Parts[0])
	for _, c := range []struct{ connection, properties, want string }{
		{"192.0.2.1", "", "192.0.2.1"},
		{"198.51.100.1", "", "0.0.0.0"},
		{"198.51.100.1", "address=192.0.2.9", "192.0.2.9"},
		{"192.0.2.1", "address=0.0.0.0", "0.0.0.0"},
	} {
		location := vt.File(t, []byte(strings.Replace(description, "127.0.0.1", c.connection, 1)))
		finish := n.launch("host", "rtpv3csrc sdp-location=%s %s ! fakesink", location, c.properties)
		sockets, err := exec.Command("ip", "netns", "exec", n.prefix+"host", "ss", "-Hlunp").Output()
		if err != nil || strings.Count(string(sockets), " "+c.want+":50") != 8 {
			t.Errorf("%+v: %v\n%s", c, err, sockets)
		}
		var pid int
		_, process, _ := strings.Cut(string(sockets), "pid=")
		if _, err := fmt.Sscanf(process, "%d", &pid); err != nil {
			t.Fatal(err)
		}
		_ = syscall.Kill(pid, syscall.SIGINT)
		finish()
	}
}
