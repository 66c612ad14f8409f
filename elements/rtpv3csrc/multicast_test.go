package rtpv3csrc_test

import (
	"fmt"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"gortp/test/kit/nettest"
	"gortp/test/kit/testfiles"
	vt "gortp/test/kit/volumetest"
)

// watchGroup prints the time to live of the sender's packets, once two receivers have reported to the group.
const watchGroup = `
import select, socket, sys
sockets = [socket.socket(type=socket.SOCK_DGRAM) for port in (5004, 5005)]
for port, s in enumerate(sockets, 5004):
    s.bind(("233.252.0.1", port))
    s.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, socket.inet_aton("233.252.0.1") + socket.inet_aton("192.0.2.4"))
    s.setsockopt(socket.IPPROTO_IP, 12, 1)  # IP_RECVTTL
print("ready", flush=True)
ttl, reporters = None, set()
while len(reporters) < 2:
    for s in select.select(sockets, [], [])[0]:
        data, controls, _, (host, _) = s.recvmsg(2048, 64)
        if host == "192.0.2.1":
            ttl = ttl or int.from_bytes(controls[0][2], sys.byteorder)
        elif data[1] == 201 and data[0] & 31:
            reporters.add(host)
print("ttl", ttl)
`

func TestMulticastReachesTwoReceivers(t *testing.T) {
	receivers := []string{"one", "two"}
	n := nettest.NewLAN(t, "sender", "one", "two", "watcher")
	for _, properties := range []string{"", "bundle=true do-retransmission=true"} {
		dir := t.TempDir()
		location := filepath.Join(dir, "s.sdp")
		sender := fmt.Sprintf("filesrc location=%s ! rtpv3csink host=233.252.0.1 multicast-iface=lan ttl-mc=7 sdp-location=%s %s",
			testfiles.Sample(t, "v3c/pointcloud.v3c"), location, properties)
		n.Launch("sender", "%s framerate=1000/1", sender).Wait()
		if text := string(testfiles.Read(t, location)); !strings.Contains(text, "c=IN IP4 233.252.0.1/7") {
			t.Errorf("the SDP is:\n%s", text)
		}
		var running []*nettest.Program
		for _, host := range receivers {
			running = append(running, n.Launch(host, "rtpv3csrc sdp-location=%s multicast-iface=lan ! filesink location=%s", location, filepath.Join(dir, host)))
		}
		ttl := n.Start("watcher", "ready", "python3", "-c", watchGroup)
		// Eight seconds are more than the longest time between two receiver reports.
		messages := n.Launch("sender", "-m %s framerate=3/1 stats-interval=1000", sender).Wait()
		if !regexp.MustCompile(`round-trip-time=\(guint64\)[1-9]`).MatchString(messages) {
			t.Errorf("the sender has read no report from the group:\n%s", messages)
		}
		for i, host := range receivers {
			running[i].Wait()
			vt.Same(t, testfiles.Read(t, filepath.Join(dir, host)), vt.PointCloud(t))
		}
		if got := ttl.Wait(); !strings.Contains(got, "ttl 7\n") {
			t.Errorf("got %q", got)
		}
	}
}

func TestTheReceiverListensOnlyWhereItMust(t *testing.T) {
	n := nettest.NewLAN(t, "host")
	n.IP("host", "address add 192.0.2.9/24 dev lan")
	description := (&peer{port: 5004}).describe(vt.PointCloud(t)[0].Parts[0])
	for _, c := range []struct{ connection, properties, want string }{
		{"192.0.2.1", "", "192.0.2.1"},
		{"198.51.100.1", "", "0.0.0.0"},
		{"198.51.100.1", "address=192.0.2.9", "192.0.2.9"},
		{"192.0.2.1", "address=0.0.0.0", "0.0.0.0"},
	} {
		location := vt.File(t, []byte(strings.Replace(description, "127.0.0.1", c.connection, 1)))
		receiver := n.Launch("host", "rtpv3csrc sdp-location=%s %s ! fakesink", location, c.properties)
		sockets, err := n.Command("host", "ss", "-Hlun").Output()
		if err != nil || strings.Count(string(sockets), " "+c.want+":50") != 8 {
			t.Errorf("%+v: %v\n%s", c, err, sockets)
		}
		receiver.Interrupt()
	}
}
