package peers_test

import (
	"encoding/hex"
	"fmt"
	"net"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtp"

	"gortp/sdp"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/recipes"
	"gortp/test/kit/testfiles"
)

func listen(t *testing.T, port int) *net.UDPConn {
	t.Helper()
	socket, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = socket.Close() })
	_ = socket.SetReadBuffer(1 << 20)
	_ = socket.SetReadDeadline(time.Now().Add(gsttest.Timeout))
	return socket
}

func receive(t *testing.T, socket *net.UDPConn) (packet rtp.Packet) {
	t.Helper()
	data := make([]byte, 2000)
	n, err := socket.Read(data)
	if err == nil {
		err = packet.Unmarshal(data[:n])
	}
	if err != nil {
		t.Fatal(err)
	}
	return packet
}

func TestTheLoopRecipesSendWithoutASeam(t *testing.T) {
	t.Parallel()
	blocks := recipes.Blocks(t, "Send a file in a loop")
	for name, code := range map[string]string{"multifilesrc": blocks[0], "segment seeks": blocks[1]} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			folder := recipes.NewFolder(t)
			socket := listen(t, folder.Port)
			recipes.Start(t, folder.Command(code))
			first := receive(t, socket).Timestamp
			var times []int
			for len(times) < 2*60+1 { // up to the first picture of the third turn
				if packet := receive(t, socket); packet.Marker {
					times = append(times, int(packet.Timestamp-first))
				}
			}
			slices.Sort(times)
			for i, at := range times {
				if at < 3000*i-1 || at > 3000*i+1 {
					t.Fatalf("picture %d has the timestamp %d", i, at)
				}
			}
		})
	}
}

func TestTheRecipeWithSoundSendsWhatItsSDPSays(t *testing.T) {
	t.Parallel()
	folder := recipes.NewFolder(t)
	sockets := []*net.UDPConn{listen(t, folder.Port), listen(t, folder.Port+2)}
	recipes.Start(t, folder.Command(recipes.Blocks(t, "A programme with sound")[0]))
	gsttest.Await(t, "the SDP file", func() bool {
		s, err := sdp.ReadFile(folder.Path("programme.sdp"))
		return err == nil && len(s.Media) == 2
	})
	s, _ := sdp.ReadFile(folder.Path("programme.sdp"))
	for i, encoding := range []string{"VP9", "OPUS"} {
		line := s.Media[i]
		if line.Port != folder.Port+2*i || line.Formats[0].Encoding != encoding || receive(t, sockets[i]).PayloadType != line.Formats[0].PayloadType {
			t.Errorf("line %d is %+v", i, line)
		}
	}
}

func TestTheRecipesForAnSDPFile(t *testing.T) {
	t.Parallel()
	folder, blocks := recipes.NewFolder(t), recipes.Blocks(t, "With an SDP file")
	background(t, folder.Command(blocks[0]))() // to nobody, for the file
	recipes.Start(t, folder.Command(blocks[1]))
	gsttest.AwaitListener(t, folder.Port)
	recipes.Start(t, folder.Command(recipes.Blocks(t, "Send a file in a loop")[0]))
	file, _ := os.Stat(folder.Path("in.266"))
	gsttest.Await(t, "a turn of the file", func() bool {
		out, err := os.Stat(folder.Path("out.266"))
		return err == nil && out.Size() >= file.Size()
	})
}

// The messages are written out from RFC 4585 section 6.3 and RFC 9627 section 3.1. They
// come from source 7. The stream is source 1234 (04d2), with payload type 96.
func TestTheRecipeForSLIAndLRR(t *testing.T) {
	const (
		report = "80c90001 00000007 "
		sli    = "82ce0003 00000007 000004d2 00080281 "
		lrr    = "8ace0005 00000007 00000000 "
	)
	steps := []struct {
		what, rtcp string
		requests   int
	}{
		{"an SLI for another stream", "82ce0003 00000007 000004d3 00080281", 0},
		{"an RPSI", "83ce0003 00000007 000004d2 00608001", 0},
		{"transport feedback with the number of an SLI", "82cd0003 00000007 000004d2 00080281", 0},
		{"two SLI at once", sli + sli, 1},
		{"an LRR", lrr + "000004d2 01600000 02010000", 1},
		{"the same again", lrr + "000004d2 01600000 02010000", 0},
		{"its number from another receiver", "8ace0005 00000008 00000000 000004d2 01600000 02010000", 1},
		{"an LRR from layer 1,0 up to 2,1", lrr + "000004d2 02e00000 02010100", 1},
		{"an LRR down in time", lrr + "000004d2 03e00000 00010100", 0},
		{"an LRR down in space", lrr + "000004d2 04e00000 02000101", 0},
		{"an LRR for another stream", lrr + "000004d3 05600000 02010000", 0},
		{"an LRR whose second entry is ours", "8ace0008 00000007 00000000 000004d3 06600000 02010000 000004d2 06600000 02010000", 1},
		{"an LRR without an entry", "8ace0002 00000007 00000000", 0},
		{"an LRR that is cut short", "8ace0004 00000007 00000000 000004d2 07600000", 0},
	}
	forEachFormat(t, func(t *testing.T, f format) {
		port := gsttest.FreePorts(t, 1)
		sender := start(t, "feedback.py", recipes.Blocks(t, "SLI and LRR")[0], fmt.Sprint(port), f.longSource(t), f.pay)
		sender.next("event") // it is sending
		socket, err := net.DialUDP("udp4", nil, &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port})
		if err != nil {
			t.Fatal(err)
		}
		defer socket.Close() //nolint:errcheck // Each write is checked.
		for _, step := range steps {
			packet, _ := hex.DecodeString(strings.ReplaceAll(report+step.rtcp, " ", ""))
			if _, err := socket.Write(packet); err != nil {
				t.Fatal(err)
			}
			requests := 0
			for messages := max(1, strings.Count(step.rtcp, sli)); messages > 0; {
				if sender.next("event") == "request" {
					requests++
				} else {
					messages--
				}
			}
			if requests != step.requests {
				t.Errorf("%s gave %d requests", step.what, requests)
			}
		}
	})
}

func TestTheRecipeForALiveEncoderSendsInOutputOrder(t *testing.T) {
	t.Parallel()
	folder, sample := recipes.NewFolder(t), testfiles.Sample(t, "vvc/randomaccess.266")
	socket := listen(t, folder.Port)
	sender := folder.Command(recipes.Blocks(t, "Send a live encoder's output")[0])
	pipe, _ := sender.StdinPipe() // fails only after Start
	recipes.Start(t, sender)
	for _, picture := range gsttest.New(t, "%s", vvc.sourceOf(sample)).Run() {
		time.Sleep(time.Second / 30)
		if _, err := pipe.Write(picture.Data); err != nil {
			t.Fatal(err)
		}
	}
	_ = pipe.Close()

	places := testfiles.OutputPlaces(t, sample)
	times := make([]uint32, len(places)) // in output order
	for sent := 0; sent < len(places); {
		if packet := receive(t, socket); packet.Marker {
			times[places[sent]] = packet.Timestamp
			sent++
		}
	}
	for i := 1; i < len(times); i++ {
		if step := int32(times[i] - times[i-1]); step < 2900 {
			t.Errorf("picture %d is %d ticks after the one before", i, step)
		}
	}
}
