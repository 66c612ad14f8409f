package tool_test

import (
	"cmp"
	"net"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"gortp/test/kit/capturetest"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/volumetest"
)

// listen records what comes to some ports of loopback, until stop is called.
func listen(t *testing.T, first, count int) (stop func() []capturetest.Record) {
	t.Helper()
	var readers sync.WaitGroup
	sockets, heard, start := make([]*net.UDPConn, count), make([][]capturetest.Record, count), time.Now()
	for i := range sockets {
		socket, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: first + i})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = socket.Close() })
		_ = socket.SetReadBuffer(4 << 20) // as much as the system allows
		sockets[i] = socket
		readers.Go(func() {
			data := make([]byte, 1<<16)
			// An empty datagram, which comes after all the others, ends it.
			for n, _ := socket.Read(data); n > 0; n, _ = socket.Read(data) {
				heard[i] = append(heard[i], capturetest.Record{Time: time.Since(start), Data: capturetest.ToPort(uint16(first + i)).Ethernet(data[:n])})
			}
		})
	}
	return func() []capturetest.Record {
		for _, socket := range sockets {
			_ = socket.SetReadDeadline(time.Now().Add(gsttest.Timeout))
			_, _ = socket.WriteTo(nil, socket.LocalAddr())
		}
		readers.Wait()
		return slices.SortedStableFunc(slices.Values(slices.Concat(heard...)), func(a, b capturetest.Record) int { return cmp.Compare(a.Time, b.Time) })
	}
}

func TestSessionsOfRTPV3CSink(t *testing.T) {
	const ports = 24
	streams := volumetest.Built(t)
	streams["point cloud"] = volumetest.PointCloud(t)
	for name, units := range streams {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir, port := t.TempDir(), gsttest.FreePorts(t, ports)
			session, capture := filepath.Join(dir, "sdp"), filepath.Join(dir, "pcap")
			stop := listen(t, port, ports)
			gsttest.Launch(t, "-q filesrc location=%s ! rtpv3csink host=127.0.0.1 port=%d sdp-location=%s",
				volumetest.File(t, volumetest.Write(4, units...)), port, session)
			if err := os.WriteFile(capture, capturetest.Pcap(capturetest.LinkEthernet, stop()...), 0o600); err != nil {
				t.Fatal(err)
			}
			volumetest.Same(t, output(t, gortp(t, "extract", "--sdp", session, "-o", "-", capture)), units)
			for _, s := range inspect(t, "--sdp", session, capture) {
				if len(s.Problems) > 0 {
					t.Errorf("%+v", s)
				}
			}
		})
	}
}
