package gst_test

import (
	"testing"

	"github.com/pion/rtp"

	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
)

// depayloader makes a frame of each packet, and one of its own at each drain. Its caps come with the frames.
type depayloader struct{ *gst.Depayloader }

var depayClass = class("testdepay", "application/x-rtp", gst.OnDepayloader(func(d *gst.Depayloader) depayloader { return depayloader{d} }))

func (depayloader) Start() error                { return nil }
func (depayloader) Stop()                       {}
func (depayloader) SetCaps(gst.Structure) error { return nil }
func (depayloader) Dropped(bool)                {}
func (depayloader) Skipped(uint8)               {}
func (depayloader) Flush()                      {}

func (d depayloader) Process(p *rtp.Packet, _ gst.Timing) { d.push(p.Payload) }
func (d depayloader) Drain()                              { d.push([]byte("held")) }

func (d depayloader) push(data []byte) {
	if d.Src.Caps().Name == "" {
		_ = d.SetOutputCaps(gst.Structure{Name: "test/x-data"}) // the test sees whether they came
	}
	d.PushFrame(gst.NewBuffer(data), 0)
}

func TestADepayloaderSendsCapsThenASegmentThenFrames(t *testing.T) {
	packet := gsttest.Buffers(t, &rtp.Packet{Header: rtp.Header{Version: 2, PayloadType: 96}, Payload: []byte("frame")})
	for _, mode := range []string{"onvif-mode=false", "onvif-mode=true"} {
		for name, c := range map[string]struct {
			feed func(*gsttest.Pipeline)
			want []string
		}{
			"a packet":  {func(p *gsttest.Pipeline) { p.Push(packet...) }, []string{"caps", "segment", "frame", "held"}},
			"no packet": {func(*gsttest.Pipeline) {}, []string{"caps", "segment", "held"}},
			"a flush": {
				func(p *gsttest.Pipeline) { p.Push(packet...).Flush() },
				[]string{"caps", "segment", "frame", "segment", "held"},
			},
		} {
			t.Run(mode+", "+name, func(t *testing.T) {
				var got []string
				p := newPipeline(t, "testdepay")
				p.OnOutput = func(in gst.Input) { got = append(got, string(in.Data)) }
				p.OnEvent = func(e gst.Event) {
					if name, ok := map[gst.EventType]string{gst.EventCaps: "caps", gst.EventSegment: "segment"}[e.Type()]; ok {
						got = append(got, name)
					}
				}
				c.feed(p.Start("application/x-rtp, media=video, clock-rate=90000, payload=96, " + mode))
				p.Finish()
				wantEqual(t, got, c.want...)
			})
		}
	}
}
