package rtpv3csrc

import (
	"cmp"

	"gortp/elements/internal/v3cbin"
	"gortp/elements/internal/v3ccaps"
	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/v3c"
	"gortp/internal/gst"
	"gortp/internal/volume"
	"gortp/payload/formats"
	"gortp/session"
	"gortp/session/v3csession"
)

// component carries the frames of an atlas or a video to the muxer. The reception's mutex guards it.
type component struct {
	*v3csession.Component
	depacketizer *v3csession.Depacketizer
	queue        v3cbin.Feed
	input        gst.Pad // of the muxer
	flow         error   // the queue's latest answer
}

func (r *reception) newComponent(planned *v3csession.Component) (*component, error) {
	maxBytes := v3ccaps.MaxSizeBytes.Get(r.Element)
	c := &component{Component: planned, depacketizer: v3csession.NewDepacketizer(planned, int(maxBytes))}
	c.depacketizer.OnFrame = c.push
	c.depacketizer.OnWarning = r.Element.Warn

	// The queue has room for all that the receiver lets go at once. If downstream
	// stalls for longer, frames are lost as they would be in the socket.
	queue, err := r.Make("queue", gst.Fields{
		"max-size-buffers": gst.Uint(2 * session.MaxWaiting), "max-size-bytes": max(maxBytes, volume.DefaultMaxBytes),
		"max-size-time": gst.Uint64(0), "leaky": gst.String("upstream"), "silent": gst.Bool(true),
	})
	if err != nil {
		return nil, err
	}
	var queueErr, capsErr error
	c.queue.Pad, queueErr = queue.Pad("sink")
	c.input, err = r.mux.Pad(c.Name.String())
	if c.Header.Type.IsAtlas() {
		set := r.plan.Set
		c.queue.Caps, capsErr = v3ccaps.OfAtlas(c.Header.WithID(set.ID),
			v3c.Config{Lengths: nalu.Length4, ParameterSet: set.Bytes, Units: c.Setup})
	}
	if err := cmp.Or(err, queueErr, capsErr); err != nil {
		return nil, err
	}
	c.queue.AnswerAsLive(uint32(latency.Get(r.Element)))
	return c, queue.Link("src", r.mux, c.Name.String())
}

// announce tells the muxer what the description has of an atlas, for it may be long
// before a packet comes, or never. It passes the queue by, so as to be ahead of all video.
func (c *component) announce() {
	if !c.Header.Type.IsAtlas() {
		return
	}
	input := v3cbin.Feed{Pad: c.input, Caps: c.queue.Caps}
	input.Start()
	if len(c.Streams) == 0 {
		input.SendEvent(gst.NewEOS())
	}
}

// begin prepares for a new source, whose video may be in another codec.
func (c *component) begin(l *session.Incoming, f *session.Format) {
	c.depacketizer.Begin(l, f)
	if c.Header.Type.IsVideo() {
		// The muxer finds the frames by itself, and so takes an access unit in parts.
		c.queue.SetCaps(gst.Structure{Name: formats.OfComponent(v3csession.CodecOf(f)).MediaType, Fields: gst.Fields{
			"stream-format": gst.String("byte-stream"), "alignment": gst.String("au"),
		}})
	}
}

func (c *component) push(frame v3csession.Frame) {
	buffer := gst.NewBuffer(frame.Data)
	buffer.SetTiming(gst.Timing{PTS: frame.PTS, DTS: gst.NoTime})
	if frame.AfterLoss {
		buffer.SetFlags(gst.Discont)
	}
	if frame.Damaged {
		buffer.SetFlags(gst.Corrupted)
	}
	c.flow = c.queue.Push(buffer)
}

func (c *component) end() {
	c.depacketizer.End()
	if len(c.Streams) > 0 {
		c.queue.SendEvent(gst.NewEOS())
	}
}
