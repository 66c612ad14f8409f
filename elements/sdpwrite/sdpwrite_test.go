package sdpwrite_test

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"gortp/internal/gst"
	"gortp/sdp"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
)

const caps = "application/x-rtp,media=video,payload=96,clock-rate=90000,encoding-name=H266"

func location(t *testing.T) string { return filepath.Join(t.TempDir(), "stream.sdp") }

func TestWritesAtTheCapsAndPassesPacketsOn(t *testing.T) {
	path := location(t)
	p := gsttest.New(t, "sdpwrite location=%s host=192.0.2.1 port=6000", path)
	p.Start(caps + `,ssrc=(uint)1,level-id=(int)51,sprop-sps=(string)"AHkB\,AHkC",rtcp-fb-ccm-fir=true,extmap-1=<"recvonly","urn:a","b">`)
	want := "v=0\r\no=- 0 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 192.0.2.1\r\nt=0 0\r\nm=video 6000 RTP/AVPF 96\r\na=rtpmap:96 H266/90000\r\n" +
		"a=fmtp:96 level-id=51;sprop-sps=AHkB,AHkC\r\na=rtcp-fb:96 ccm fir\r\na=extmap:1/recvonly urn:a b\r\n"
	if got := string(testfiles.Read(t, path)); got != want {
		t.Errorf("wrote %q", got)
	}

	out := p.Push(gsttest.Buffer{Data: []byte("packet")}).Finish()
	if len(out) != 1 || !bytes.Equal(out[0].Data, []byte("packet")) || p.Warnings() != nil {
		t.Errorf("got %v, %v", out, p.Warnings())
	}
}

func TestWritesAgainForNewCapsAndAfterARestart(t *testing.T) {
	path := location(t)
	p := gsttest.New(t, "sdpwrite location=%s port=6000 ! fakesink async=false", path).Start(caps)
	p.SetCaps(caps + ",level-id=64")
	p.SetCaps(caps + ",level-id=64,ssrc=(uint)2")
	if s, err := sdp.ReadFile(path); err != nil || s.Version != 2 || s.Media[0].Formats[0].Parameters.String() != "level-id=64" {
		t.Errorf("after new caps: %+v, %v", s, err)
	}
	if err := os.Remove(path); err != nil {
		t.Fatal(err)
	}
	p.SetState(gst.Null)
	p.Start(caps + ",level-id=64")
	testfiles.Read(t, path)
}

func TestAFIFOThatIsReadOnceHoldsNothingUp(t *testing.T) {
	path := location(t)
	if err := syscall.Mkfifo(path, 0o600); err != nil {
		t.Fatal(err)
	}
	read := make(chan error)
	go func() {
		_, err := sdp.ReadFile(path)
		read <- err
	}()
	p := gsttest.New(t, "sdpwrite location=%s port=6000", path).Start(caps)
	if err := <-read; err != nil {
		t.Error(err)
	}
	p.SetCaps(caps + ",level-id=64")
	if out := p.Push(gsttest.Buffer{Data: []byte("packet")}).Finish(); len(out) != 1 {
		t.Errorf("got %v, %v", out, p.Errors())
	}
	p.SetState(gst.Null)
}

func TestRetransmissionIsAFormatOfItsOwn(t *testing.T) {
	for types, want := range map[string]string{
		"96=(uint)97": "RTP/AVPF 96 97\r\na=rtpmap:96 H266/90000\r\na=rtcp-fb:96 nack\r\na=rtpmap:97 rtx/90000\r\na=fmtp:97 apt=96\r\n",
		"98=(uint)99": "RTP/AVP 96\r\na=rtpmap:96 H266/90000\r\n",
	} {
		path := location(t)
		gsttest.New(t, `rtprtxsend payload-type-map="application/x-rtp-pt-map,%s" ! sdpwrite location=%s port=6000`, types, path).
			Start(caps + ",ssrc=(uint)1").Finish()
		if got := string(testfiles.Read(t, path)); !strings.HasSuffix(got, want) {
			t.Errorf("with %s it wrote %q", types, got)
		}
	}
}

func TestDestination(t *testing.T) {
	for _, c := range []struct{ after, want string }{
		{"! udpsink host=127.0.0.2 port=PORT", "127.0.0.2 PORT"},
		{"port=9 ! queue ! udpsink host=127.0.0.2 port=PORT", "127.0.0.2 9"},
		{"host=receiver.example ! udpsink host=127.0.0.2 port=PORT", "receiver.example PORT"},
		{"! tee name=t ! queue ! fakesink t. ! queue ! multiudpsink clients=127.0.0.3:PORT", "127.0.0.3 PORT"},
		{"! r.send_rtp_sink_0 rtpbin name=r r.send_rtcp_src_0 ! udpsink host=127.0.0.5 port=RTCP async=false " +
			"r.send_rtp_src_0 ! udpsink host=127.0.0.4 port=PORT", "127.0.0.4 PORT"},
		{"host=233.252.0.1 ! udpsink host=127.0.0.1 port=PORT ttl-mc=7", "233.252.0.1/7 PORT"},
		{"host=::1 port=9 ! fakesink", "::1 9"},
		{"! fakesink", "127.0.0.1 5004"},
	} {
		path, port := location(t), gsttest.FreePorts(t, 2)
		ports := strings.NewReplacer("PORT", fmt.Sprint(port), "RTCP", fmt.Sprint(port+1))
		p := gsttest.New(t, "audiotestsrc num-buffers=1 ! rtpL16pay ! sdpwrite location=%s %s", path, ports.Replace(c.after))
		// The caps are all that it needs, and rtpbin may never end its RTCP branch after so short a stream.
		if p.SetState(gst.Paused); !p.AwaitState(gsttest.Timeout) {
			t.Fatalf("%s: %q", c.after, p.Errors())
		}
		address, number, _ := strings.Cut(ports.Replace(c.want), " ")
		text := string(testfiles.Read(t, path))
		if !strings.Contains(text, " "+address+"\r\nt=0 0\r\nm=audio "+number+" RTP/AVP 96\r\na=rtpmap:96 L16/44100/1\r\n") ||
			strings.Contains(text, "fmtp") || (p.Warnings() != nil) != (c.after == "! fakesink") {
			t.Errorf("%s: %v\n%s", c.after, p.Warnings(), text)
		}
	}
}

func TestAHostNameBecomesTheAddressThatPacketsGoTo(t *testing.T) {
	path, port := location(t), gsttest.FreePorts(t, 1)
	const pipeline = "audiotestsrc num-buffers=1 ! rtpL16pay ! sdpwrite location=%s ! udpsink host=localhost port=%d"
	gsttest.New(t, pipeline, path, port).Run()
	s, err := sdp.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	address := net.ParseIP(s.Media[0].Connection.Host)
	if !address.IsLoopback() {
		t.Fatalf("localhost became %s", s.Media[0].Connection.Host)
	}
	socket, err := net.ListenUDP("udp", &net.UDPAddr{IP: address, Port: port})
	if err != nil {
		t.Skipf("this machine lacks the address that GLib gives to localhost: %v", err)
	}
	defer socket.Close() //nolint:errcheck // Nothing was written.
	gsttest.New(t, pipeline, path, port).Run()
	_ = socket.SetReadDeadline(time.Now().Add(gsttest.Timeout))
	if _, err := socket.Read(make([]byte, 2000)); err != nil {
		t.Errorf("nothing came to %s: %v", address, err)
	}
}

func TestCapsCannotAddLinesOrParameters(t *testing.T) {
	path := location(t)
	p := gsttest.New(t, "sdpwrite location=%s port=9", path)
	p.Start(caps + `,level-id=(string)"1\;evil\=1",a-tool=(string)"x\015\012a\=evil",tier-flag=(string)1`)
	if text := string(testfiles.Read(t, path)); strings.Contains(text, "evil") || !strings.Contains(text, "a=fmtp:96 tier-flag=1\r\n") ||
		!strings.Contains(fmt.Sprint(p.Warnings()), "a-tool") {
		t.Errorf("%v\n%s", p.Warnings(), text)
	}
}

func TestErrorsNameTheCure(t *testing.T) {
	for _, c := range []struct{ location, host, caps, want string }{
		{"", "", caps, "set the location property"},
		{filepath.Join(location(t), "deeper"), "", caps, "set location to a file"},
		{location(t), "127.0.0.1\r\na=evil", caps, "set the host property"},
		{location(t), "", "application/x-rtp,media=video", "after a payloader"},
	} {
		p := gsttest.New(t, "sdpwrite name=w port=9")
		p.SetProperty("w", "location", c.location)
		p.SetProperty("w", "host", c.host)
		p.Start(c.caps)
		if _, err := os.Stat(c.location); err == nil || !strings.Contains(fmt.Sprint(p.Errors()), c.want) {
			t.Errorf("%+v: %v", c, p.Errors())
		}
	}
}
