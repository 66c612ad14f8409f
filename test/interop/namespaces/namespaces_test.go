//go:build interop

// Package namespaces tests gortpsink and gortpsrc between hosts, over a link that the kernel limits.
package namespaces

import (
	"bytes"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/vvc"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/nettest"
	"gortp/test/kit/recipes"
	"gortp/test/kit/testfiles"
	vt "gortp/test/kit/volumetest"
)

// download takes a TCP flow, and prints its bits a second when it is interrupted.
const download = `
import socket, time
server = socket.create_server(("192.0.2.2", 5000))
print("ready", flush=True)
flow, size = server.accept()[0], 0
start = time.monotonic()
try:
    while True:
        size += len(flow.recv(1 << 16))
except KeyboardInterrupt:
    print("rate", int(8 * size / (time.monotonic() - start)))
`

// upload is ready once its slow start is over. It uses Reno, which every kernel has, in place of the machine's choice.
// BBR ignores loss, and takes so much from a short queue that even a small stream is right to drop layers.
const upload = `
import socket, threading
flow = socket.socket()
flow.setsockopt(socket.IPPROTO_TCP, socket.TCP_CONGESTION, b"reno")
flow.connect(("192.0.2.2", 5000))
threading.Timer(1, print, ["ready"], {"flush": True}).start()
try:
    while True:
        flow.sendall(bytes(1 << 16))
except (KeyboardInterrupt, OSError):
    pass
`

// link is a sender and a receiver, with a TCP flow between them that fills what the stream leaves.
type link struct {
	nettest.LAN
	t        *testing.T
	rate     int
	download *nettest.Program
}

func newLink(t *testing.T, rate, queueMilliseconds int) link {
	l := link{LAN: nettest.NewLAN(t, "sender", "receiver"), t: t, rate: rate}
	l.Limit("receiver", rate, queueMilliseconds)
	return l
}

func (l *link) startTCP() {
	l.download = l.Start("receiver", "ready", recipes.Python(), "-c", download)
	l.Start("sender", "ready", recipes.Python(), "-c", upload)
}

// checkTCP ends the flow, which must have had a share of the link.
func (l *link) checkTCP(share float64) {
	l.t.Helper()
	_, text, _ := strings.Cut(l.download.Interrupt(), "rate ")
	rate, _ := strconv.Atoi(strings.TrimSpace(text))
	if l.t.Logf("TCP had %d of %d bits a second", rate, l.rate); float64(rate) < share*float64(l.rate) {
		l.t.Error("TCP starves")
	}
}

func TestEveryVideoFormatArrivesWholeBesideTCP(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ sample, parser, payloaders string }{
		{"vvc/randomaccess.266", "vvcparse", "rtpvvcpay ! rtpvvcdepay"},
		{"evc/main.evc", "evcparse framerate=30/1", "rtpevcpay ! rtpevcdepay"},
		{"vp9/plain.ivf", "ivfparse", "gortpvp9pay ! gortpvp9depay"},
	} {
		t.Run(c.sample, func(t *testing.T) {
			t.Parallel()
			l := newLink(t, 8_000_000, 50)
			frames := fmt.Sprintf("filesrc location=%s ! %s", testfiles.Sample(t, c.sample), c.parser)
			want, got := filepath.Join(t.TempDir(), "want"), filepath.Join(t.TempDir(), "got")
			gsttest.Launch(t, "%s ! %s ! filesink location=%s", frames, c.payloaders, want)

			receiver := l.Launch("receiver", "gortpsrc port=5004 latency=500 ! filesink location=%s", got)
			l.startTCP()
			l.Launch("sender", "%s ! gortpsink host=192.0.2.2 port=5004", frames).Wait()
			l.checkTCP(0.5)
			receiver.Interrupt()
			if !bytes.Equal(testfiles.Read(t, got), testfiles.Read(t, want)) {
				t.Error("the frames differ from those that were sent")
			}
		})
	}
}

func TestV3CArrivesWholeBesideTCP(t *testing.T) {
	t.Parallel()
	l := newLink(t, 8_000_000, 50)
	location, got := filepath.Join(t.TempDir(), "s.sdp"), filepath.Join(t.TempDir(), "got")
	var toSink, toMuxer string
	for _, pad := range []string{"atlas_0", "occupancy_0", "geometry_0", "attribute_0"} {
		toSink += fmt.Sprintf(" d.%s ! queue ! sink.", pad)
		toMuxer += fmt.Sprintf(" src.%s ! mux.%[1]s", pad)
	}
	sender := fmt.Sprintf("filesrc location=%s ! v3cdemux name=d gortpsink name=sink host=192.0.2.2 sdp-location=%s %s",
		testfiles.Sample(t, "v3c/pointcloud.v3c"), location, toSink)
	l.Launch("sender", "%s", sender).Wait() // for the SDP, so that the receiver misses nothing
	receiver := l.Launch("receiver", "gortpsrc name=src sdp-location=%s latency=500 v3cmux name=mux ! filesink location=%s %s",
		location, got, toMuxer)
	l.startTCP()
	l.Launch("sender", "%s", sender).Wait()
	l.checkTCP(0.5)
	receiver.Interrupt()
	vt.Same(t, testfiles.Read(t, got), vt.PointCloud(t))
}

func TestAStreamThatWouldFillTheLinkLeavesRoomForTCP(t *testing.T) {
	t.Parallel()
	const turns, secondsEach = 4, 2
	// CABAC zero words make each slice ten times as large, as that of a larger picture would be.
	var stream []byte
	_ = nalu.AnnexB.Each(testfiles.Read(t, testfiles.Sample(t, "vvc/randomaccess.266")), func(unit []byte) {
		stream = nalu.AnnexB.Append(stream, unit)
		if vvc.Codec.Kind(nalu.HeaderOf(unit)).IsSlice() {
			stream = append(stream, bytes.Repeat([]byte{0, 0, 3}, 3*len(unit))...)
		}
	})
	// A queue of 50 ms holds only 14 packets at this rate. Shares then swing so far that the lowest layer sometimes does not fit.
	l := newLink(t, 8*len(stream)/secondsEach*11/10, 200)
	got := filepath.Join(t.TempDir(), "got")
	receiver := l.Launch("receiver", "gortpsrc port=5004 latency=1000 ! filesink location=%s", got)
	l.startTCP()
	l.Launch("sender", "filesrc location=%s ! vvcparse framerate=30/1 ! gortpsink host=192.0.2.2 port=5004",
		vt.File(t, bytes.Repeat(stream, turns))).Wait()
	l.checkTCP(0.2)
	receiver.Interrupt()
	share := float64(len(testfiles.Read(t, got))) / float64(turns*len(stream))
	if t.Logf("%.0f%% of the stream arrived", 100*share); share < 0.2 {
		t.Error("the stream starves")
	}
}
