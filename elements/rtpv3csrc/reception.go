package rtpv3csrc

import (
	"cmp"
	"time"

	"github.com/pion/rtcp"

	"gortp/elements/internal/receiving"
	"gortp/elements/internal/v3cbin"
	"gortp/elements/internal/v3ccaps"
	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/v3c"
	"gortp/internal/gst"
	"gortp/internal/volume/mux"
	"gortp/payload/formats"
	"gortp/session"
	"gortp/session/v3csession"
)

// reception is the bin's state from one start to its stop. It implements receiving.Handler.
type reception struct {
	run        *receiving.Run
	plan       *v3csession.Plan
	mux        gst.Object
	components map[*v3csession.Component]*component
	announced  bool // the muxer has the atlases' caps
	// heard says that a packet has come since the last Advance. A silence counts as a pause
	// from pauseAt on, and as one of the sender from idleAt on, if its reports agree.
	heard           bool
	pauseAt, idleAt time.Duration
	err             error
}

// component carries the frames of an atlas or a video to the muxer.
type component struct {
	*receiving.Output
	depacketizer *v3csession.Depacketizer
	input        gst.Pad // of the muxer
	started      bool
}

func newReception(run *receiving.Run, plan *v3csession.Plan) (r *reception, err error) {
	r = &reception{run: run, plan: plan, pauseAt: session.Never, idleAt: session.Never, components: map[*v3csession.Component]*component{}}
	maxBytes := v3ccaps.MaxSizeBytes.Get(run.Element)
	if r.mux, err = run.Make("v3cmux", gst.Fields{v3ccaps.MaxSizeBytes.Name: maxBytes}); err != nil {
		return nil, err
	}
	for _, planned := range plan.Components {
		c := &component{depacketizer: v3csession.NewDepacketizer(planned, int(maxBytes))}
		c.depacketizer.OnFrame, c.depacketizer.OnWarning = c.push, run.Warn
		if c.Output, err = run.NewOutput(planned.Name.String(), int(maxBytes), planned.Streams...); err != nil {
			return nil, err
		}
		if c.input, err = r.mux.Pad(planned.Name.String()); err != nil {
			return nil, err
		}
		if err := c.Link(c.input); err != nil {
			return nil, err
		}
		r.components[planned] = c
	}
	r.mux.Play()
	return r, nil
}

// announceAtlases tells the muxer what the description has of each atlas, for it may be long
// before a packet comes, or never. That passes the queues by, so as to be ahead of all video.
func (r *reception) announceAtlases() {
	if r.announced {
		return
	}
	r.announced = true
	for planned, c := range r.components {
		if !planned.Header.Type.IsAtlas() {
			continue
		}
		caps, err := v3ccaps.OfAtlas(planned.Header.WithID(r.plan.Set.ID),
			v3c.Config{Lengths: nalu.Length4, ParameterSet: r.plan.Set.Bytes, Units: planned.Setup})
		if r.err = cmp.Or(r.err, err); err != nil {
			return
		}
		c.input.SendEvent(gst.NewStreamStart(planned.Name.String()))
		c.input.SendEvent(gst.NewCaps(caps))
		c.input.SendEvent(gst.NewSegment(0, 0))
		if len(planned.Streams) == 0 {
			c.input.SendEvent(gst.NewEOS())
		} else {
			r.err = cmp.Or(r.err, c.describe(caps))
		}
	}
}

func (c *component) describe(caps gst.Structure) error {
	if c.started {
		c.SetCaps(caps)
		return nil
	}
	c.started = true
	return c.Start(caps, false)
}

// Begin prepares for a new source, whose video may be in another codec.
func (r *reception) Begin(in *session.Incoming, f *session.Format) {
	r.announceAtlases()
	planned := r.plan.ComponentOf(in)
	c := r.components[planned]
	c.depacketizer.Begin(in, f)
	if planned.Header.Type.IsVideo() {
		// The muxer finds the frames by itself, and so takes an access unit in parts.
		r.err = cmp.Or(r.err, c.describe(gst.Structure{Name: formats.OfComponent(v3csession.CodecOf(f)).MediaType, Fields: gst.Fields{
			"stream-format": gst.String("byte-stream"), "alignment": gst.String("au"),
		}}))
	}
}

func (r *reception) Packet(in *session.Incoming, p *session.Packet) {
	r.heard = true
	if r.err == nil {
		r.components[r.plan.ComponentOf(in)].depacketizer.Push(in, p)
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
	c.Push(buffer)
}

func (r *reception) Left(in *session.Incoming) {
	r.components[r.plan.ComponentOf(in)].depacketizer.Flush(in)
}

func (r *reception) End() {
	r.announceAtlases()
	for _, c := range r.components {
		c.depacketizer.End()
	}
}

func (r *reception) Advance(now time.Duration) (next time.Duration, err error) {
	for _, out := range r.run.Outputs() {
		r.err = cmp.Or(r.err, receiving.Stopped(out.Flow()))
	}
	r.notePause(now)
	if now >= r.idleAt { // The next report brings a call.
		return r.pauseAt, r.err
	}
	return min(r.pauseAt, r.idleAt), r.err
}

// notePause tells the muxer when all components have fallen silent for longer than a repair takes,
// and again when that has proved to be the sender's doing.
func (r *reception) notePause(now time.Duration) {
	const margin = 100 * time.Millisecond
	if r.heard {
		r.heard = false
		r.pauseAt = now + r.run.Latency() + margin
		r.idleAt = max(r.pauseAt, now+mux.MinIdle)
	}
	if now >= r.pauseAt {
		r.pauseAt = session.Never
		r.pause()
	}
	if now >= r.idleAt && r.run.IsIdle() {
		r.idleAt = session.Never
		r.pause()
	}
}

func (r *reception) pause() {
	for _, c := range r.components {
		if c.started {
			c.PushEvent(gst.NewSegmentDone(0))
		}
	}
}

// droppedGroups reads the muxer's counts: that of a component, or else of all.
func (r *reception) droppedGroups(component string) uint64 {
	name := "dropped-groups"
	if component != "" {
		name += "-" + component
	}
	stats, _ := r.mux.Get("stats").(gst.Structure)
	count, _ := stats.Fields[name].(gst.Uint64)
	return uint64(count)
}

// reportDrops tells the sender of the groups of frames that a stream's losses have cost.
func (r *reception) reportDrops(in *session.Incoming, source uint32) []rtcp.Packet {
	if dropped := r.droppedGroups(r.plan.ComponentOf(in).Name.String()); dropped > 0 {
		return []rtcp.Packet{v3cbin.DropsPacket(r.run.SSRC, source, uint32(dropped))}
	}
	return nil
}
