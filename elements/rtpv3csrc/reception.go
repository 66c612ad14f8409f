package rtpv3csrc

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"gortp/elements/internal/v3cbin"
	"gortp/elements/internal/v3ccaps"
	"gortp/internal/gst"
	"gortp/session"
	"gortp/session/v3csession"
)

// reception is the state from one start to its stop. It is the receiver's Output.
type reception struct {
	*gst.Element
	plan       *v3csession.Plan
	mux        gst.Object
	components []*component
	sockets    map[socketKey]gst.Object
	ofStream   []*component // as in the plan
	ssrc       uint32

	// mu guards what follows, and is held in the methods of Output. Those never
	// block, since each component's queue leaks rather than waits.
	mu        sync.Mutex
	reporters map[*session.Transport]*reporter
	receiver  *session.Receiver
	epoch     time.Time     // running time 0; zero until the first packet
	timer     *time.Timer   // calls Advance
	wake      time.Duration // when it will, or Never
	announced bool          // the muxer has the atlases' caps
	failed    bool          // downstream has refused a packet
	stopped   bool
}

func newReception(bin *gst.Element, plan *v3csession.Plan) *reception {
	r := &reception{
		Element: bin, plan: plan, wake: session.Never,
		sockets: map[socketKey]gst.Object{}, reporters: map[*session.Transport]*reporter{}, ssrc: rand.Uint32(),
	}
	r.receiver = session.NewReceiver(plan.Plan, session.ReceiverConfig{
		Latency: time.Duration(latency.Get(bin)) * time.Millisecond, EndAtBye: true,
		SSRC: r.ssrc, CNAME: fmt.Sprintf("%016x", rand.Uint64()), ReportExtra: r.reportDrops,
	}, r)
	r.timer = time.AfterFunc(session.Never, r.onTimer)
	return r
}

func (r *reception) build() (err error) {
	r.mux, err = r.Make("v3cmux", gst.Fields{"max-size-bytes": v3ccaps.MaxSizeBytes.Get(r.Element)})
	if err != nil {
		return err
	}
	r.ofStream = make([]*component, len(r.plan.Streams))
	for _, c := range r.plan.Components {
		if err := r.addComponent(c); err != nil {
			return err
		}
	}
	for _, t := range r.plan.Transports {
		if err := r.listen(t); err != nil {
			return err
		}
	}
	return nil
}

func (r *reception) addComponent(planned *v3csession.Component) error {
	c, err := r.newComponent(planned)
	if err != nil {
		return err
	}
	r.components = append(r.components, c)
	for _, l := range c.Streams {
		r.ofStream[l.Index] = c
	}
	return nil
}

// stop ends the timer's work. The streaming threads have ended.
func (r *reception) stop() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.stopped = true
	r.timer.Stop()
}

// now gives the running time, which the first packet's own time ties to the system's clock.
func (r *reception) now(packet gst.Input) time.Duration {
	if r.epoch.IsZero() {
		r.epoch = time.Now().Add(-max(packet.Timing().PTS, 0))
	}
	return time.Since(r.epoch)
}

// step calls the receiver at a packet's arrival, and does what is then due.
func (r *reception) step(packet gst.Input, call func(now time.Duration)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	now := r.now(packet)
	call(now)
	r.advance(now)
}

// advance does what is due, and sets the timer for what is due next.
func (r *reception) advance(now time.Duration) {
	if due := r.receiver.Advance(now); due < r.wake {
		r.wake = due
		r.timer.Reset(due - now)
	}
}

func (r *reception) onTimer() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.stopped {
		r.wake = session.Never
		r.Guard(func() { r.advance(time.Since(r.epoch)) })
	}
}

// Begin implements session.ReceiverOutput.
func (r *reception) Begin(l *session.Incoming, f *session.Format) {
	r.announceAtlases()
	r.ofStream[l.Index].begin(l, f)
}

// Packet implements session.ReceiverOutput.
func (r *reception) Packet(l *session.Incoming, p *session.Packet) {
	if r.failed {
		return
	}
	c := r.ofStream[l.Index]
	c.depacketizer.Push(l, p)
	err := c.flow
	if err == nil || errors.Is(err, gst.Flushing) {
		return
	}
	// As a source does, it ends the stream and says why.
	r.failed = true
	if !errors.Is(err, gst.EndOfStream) {
		r.Fail(errors.New("the stream has stopped downstream of rtpv3csrc: " + err.Error()))
	}
	r.End()
}

// Left implements session.ReceiverOutput.
func (*reception) Left(*session.Incoming) {}

// LatencyChanged implements session.ReceiverOutput.
func (*reception) LatencyChanged(time.Duration) {}

// Warn implements session.ReceiverOutput.
func (r *reception) Warn(err error) { r.Element.Warn("%v", err) }

// End implements session.ReceiverOutput.
func (r *reception) End() {
	r.announceAtlases()
	for _, c := range r.components {
		c.end()
	}
}

func (r *reception) announceAtlases() {
	if r.announced {
		return
	}
	r.announced = true
	for _, c := range r.components {
		c.announce()
	}
}

// droppedGroups reads the muxer's counts: that of a component, or else of all.
func (r *reception) droppedGroups(of *v3csession.Component) uint64 {
	name := "dropped-groups"
	if of != nil {
		name += "-" + of.Name.String()
	}
	stats, _ := r.mux.Get("stats").(gst.Structure)
	count, _ := stats.Fields[name].(gst.Uint64)
	return uint64(count)
}

func (r *reception) stats(in *session.Incoming) session.IncomingStats {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.receiver.Stats(in)
}

func (r *reception) snapshot() v3cbin.Snapshot {
	s := v3cbin.Snapshot{Components: map[string]v3cbin.Counts{}, DroppedGroups: r.droppedGroups(nil)}
	for _, c := range r.plan.Components {
		total := v3cbin.Counts{DroppedGroups: r.droppedGroups(c)}
		for _, l := range c.Streams {
			counts := r.stats(l)
			total.Packets += counts.Packets
			total.Lost += counts.Lost
			total.Retransmitted += counts.Repaired
		}
		s.Components[c.Name.String()] = total
	}
	return s
}
