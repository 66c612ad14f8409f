package gortpsrc_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
)

func TestMain(m *testing.M) { gsttest.Main(m) }

// sample is a file with the elements that read it, send it and receive it.
type sample struct{ path, parser, payloader, depayloader string }

var (
	vvc = sample{"vvc/randomaccess.266", "vvcparse", "rtpvvcpay", "rtpvvcdepay"}
	evc = sample{"evc/main.evc", "evcparse", "rtpevcpay", "rtpevcdepay"}
	vp9 = sample{"vp9/plain.ivf", "ivfparse", "gortpvp9pay", "gortpvp9depay"}
)

// frames is the head of a pipeline that reads the sample.
func (s sample) frames(t *testing.T) string {
	return fmt.Sprintf("filesrc location=%s ! %s", testfiles.Sample(t, s.path), s.parser)
}

// packets is that of one that makes its packets.
func (s sample) packets(t *testing.T) string { return s.frames(t) + " ! " + s.payloader }

// depayloaded gives what its depayloader makes of the sample.
func (s sample) depayloaded(t *testing.T) []gsttest.Buffer {
	return gsttest.New(t, "%s ! %s", s.packets(t), s.depayloader).Run()
}

// send sends the sample in real time, without RTCP.
func (s sample) send(t *testing.T, port int) {
	p := gsttest.New(t, "%s ! udpsink host=127.0.0.1 port=%d", s.packets(t), port)
	p.Run()
	p.Close()
}

// play starts a receiver, whose sockets are then open.
func play(t *testing.T, p *gsttest.Pipeline) *gsttest.Pipeline {
	t.Helper()
	if !p.SetState(gst.Playing) {
		t.Fatal(p.Errors())
	}
	return p
}

// listen starts a receiver without an SDP, on a port of its own choice.
func listen(t *testing.T, properties, downstream string) (p *gsttest.Pipeline, port int) {
	t.Helper()
	p = play(t, gsttest.New(t, "gortpsrc name=src address=127.0.0.1 port=0 %s ! %s", properties, downstream))
	return p, int(p.Element("src").Get("port").(gst.Int))
}

// finish ends a receiver as an application does, and takes the rest of its output.
func finish(t *testing.T, p *gsttest.Pipeline) []gsttest.Buffer {
	t.Helper()
	p.SendEOS()
	if err := p.Wait(); err != nil {
		t.Fatal(err)
	}
	return p.Take()
}

func awaitWarning(t *testing.T, p *gsttest.Pipeline, phrase string) {
	t.Helper()
	gsttest.Await(t, "a warning with "+phrase, func() bool {
		return slices.ContainsFunc(p.Warnings(), func(text string) bool { return strings.Contains(text, phrase) })
	})
}

func sameData(t *testing.T, got, want []gsttest.Buffer) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("got %d frames, want %d", len(got), len(want))
	}
	for i := range want {
		if !bytes.Equal(got[i].Data, want[i].Data) || got[i].Has(gst.DeltaUnit) != want[i].Has(gst.DeltaUnit) {
			t.Fatalf("frame %d has %d bytes and flags %#x, want %d and %#x", i, len(got[i].Data), got[i].Flags, len(want[i].Data), want[i].Flags)
		}
	}
}
