package receiving

import (
	"crypto/rand"
	"errors"
	random "math/rand/v2"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"gortp/elements/internal/common"
	"gortp/internal/gst"
	"gortp/internal/udp"
	"gortp/session"
)

const (
	// batch is how many messages one read takes.
	batch = 32
	// hopLimit is for reports to a group whose time to live the description does not give. An IPv6 address bounds their reach.
	hopLimit = 64
)

// Handler is what an element does with a session. It is called on the run's thread, and its first methods
// are those of session.ReceiverOutput.
type Handler interface {
	Begin(*session.Incoming, *session.Format)
	Packet(*session.Incoming, *session.Packet)
	Left(*session.Incoming)
	// End gives out what is held. EOS follows on every Output.
	End()
	// Advance follows each batch of packets, and gives the time by which it wants the next call, or session.Never.
	// An error ends the stream, and is posted unless it is gst.EndOfStream.
	Advance(now time.Duration) (next time.Duration, err error)
}

// Run is a source's state from one start to its stop. Once the element plays, it belongs to its thread.
type Run struct {
	*gst.Element
	// Handler is for the element to set as it starts. It may call Listen later, from its Advance.
	Handler Handler
	// SSRC is that of the reports.
	SSRC uint32

	poller   *udp.Poller
	sockets  map[*udp.Socket]session.Peer
	receiver *session.Receiver // nil before Listen
	byStream map[*session.Incoming]*Output
	group    gst.StreamGroup
	clock    sessionClock
	pads     []gst.Pad // that are kept in time
	// paused drops the packets, as a live source does. The session goes on, so that the sender does not take the link for dead.
	paused bool
	ended  bool

	// Other threads set these, and then wake the poller.
	playing, resumed, ending atomic.Bool
	thread                   sync.WaitGroup

	// mu guards the changes of these, and the outputs' counts.
	mu            sync.Mutex
	outputs       []*Output
	droppedGroups func(output string) uint64
}

func newRun(e *gst.Element) (*Run, error) {
	poller, err := udp.NewPoller()
	if err != nil {
		return nil, gst.Reading.Errorf("%w", err)
	}
	return &Run{
		Element: e, SSRC: random.Uint32(), poller: poller, group: gst.NewStreamGroup(),
		droppedGroups: func(string) uint64 { return 0 },
		sockets:       map[*udp.Socket]session.Peer{}, byStream: map[*session.Incoming]*Output{},
	}, nil
}

// Listen opens the sockets of a plan, and completes the configuration of its receiver. A port of 0 becomes a free one.
func (r *Run) Listen(plan *session.Plan, config session.ReceiverConfig) error {
	for _, t := range plan.Transports {
		var err error
		if t.ControlPort != 0 {
			_, err = r.open(t, t.ControlPort)
		}
		if err == nil {
			t.Port, err = r.open(t, t.Port)
		}
		if err != nil {
			return gst.Reading.Errorf("%w", err)
		}
	}
	config.Latency = time.Duration(Latency.Get(r.Element)) * time.Millisecond
	config.SSRC, config.CNAME = r.SSRC, rand.Text()
	r.receiver = session.NewReceiver(plan, config, receiverOutput{r})
	r.SetLatency(r.receiver.Latency())
	return nil
}

func (r *Run) open(t *session.Transport, port int) (bound int, err error) {
	multicast := udp.Multicast{Interfaces: string(common.MulticastIface.Get(r.Element)), TTL: int(t.TTL)}
	if t.Address.Is6() {
		multicast.TTL = hopLimit
	}
	socket, err := udp.Listen(netip.AddrPortFrom(t.Address, uint16(port)), multicast)
	if err != nil {
		return 0, err
	}
	bound = int(socket.Local().Port())
	r.sockets[socket] = session.Peer{Transport: t, Port: bound}
	r.poller.Add(socket)
	return bound, nil
}

// close frees all. The thread has ended.
func (r *Run) close() {
	_ = r.poller.Close()
	for socket := range r.sockets {
		_ = socket.Close()
	}
	for _, out := range r.outputs {
		out.close()
	}
	r.Empty()
}

// serve is the thread.
func (r *Run) serve() {
	for !r.playing.Load() && !r.ending.Load() {
		if r.poller.Sleep(session.Never) != nil {
			return
		}
	}
	r.clock.start(r.RunningTime())
	reader := udp.NewReader(batch)
	for wait := time.Duration(0); !r.ended; {
		err := r.read(reader, wait)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err == nil {
			wait, err = r.advance()
		}
		if err != nil {
			r.Fail(err)
			r.end()
		}
	}
}

// read gives the receiver what has come, or comes within a time.
func (r *Run) read(reader *udp.Reader, wait time.Duration) error {
	ready, err := r.poller.Wait(wait)
	if err != nil {
		return gst.Reading.Errorf("%w", err)
	}
	r.followClock()
	for _, socket := range ready {
		datagrams, err := reader.Read(socket)
		if err != nil {
			return gst.Reading.Errorf("%w", err)
		}
		peer := r.sockets[socket]
		for i := range datagrams {
			d := &datagrams[i]
			peer.Address = d.From
			r.receiver.Receive(peer, d.Data, r.clock.at(d.Arrival))
		}
	}
	if r.ending.Load() {
		return gst.EndOfStream
	}
	return nil
}

// advance does what is due, and gives the time until more is.
func (r *Run) advance() (wait time.Duration, err error) {
	now := r.clock.at(time.Now())
	next := session.Never
	if r.receiver != nil {
		for _, out := range r.outputs {
			if out.wantsKeyframe.Swap(false) {
				for _, in := range out.streams {
					r.receiver.RequestKeyframe(in)
				}
			}
		}
		next = r.receiver.Advance(now)
		r.publish()
	}
	if r.ended {
		return 0, nil
	}
	own, err := r.Handler.Advance(now)
	return min(next, own) - now, err
}

// LastHeard gives the arrival of the last packet of a stream. It fails before the first.
func (r *Run) LastHeard() (at time.Duration, ok bool) {
	if r.receiver == nil {
		return 0, false
	}
	return r.receiver.LastHeard()
}

// IsIdle reports whether the sender is known to have paused.
func (r *Run) IsIdle() bool { return r.receiver != nil && r.receiver.IsIdle() }

// Started gives the time at which the element began to play, on the scale of the handler's times.
func (r *Run) Started() time.Duration { return r.clock.started }

func (r *Run) end() {
	if r.receiver != nil {
		r.receiver.End()
	} else {
		receiverOutput{r}.End()
	}
}

// receiverOutput is the run as a session.ReceiverOutput.
type receiverOutput struct{ *Run }

func (r receiverOutput) Begin(in *session.Incoming, f *session.Format) { r.Handler.Begin(in, f) }
func (r receiverOutput) Left(in *session.Incoming)                     { r.Handler.Left(in) }
func (r receiverOutput) LatencyChanged(latency time.Duration)          { r.SetLatency(latency) }
func (r receiverOutput) Warn(err error)                                { r.WarnOfSettings(err.Error()) }

// Packet skips a packet after a full queue has dropped a frame, so that what follows is treated as after any loss.
func (r receiverOutput) Packet(in *session.Incoming, p *session.Packet) {
	if out := r.byStream[in]; out != nil && out.overrun {
		out.overrun = false
	} else if !r.paused {
		r.Handler.Packet(in, p)
	}
}

func (r receiverOutput) SendRTCP(to session.Peer, datagram []byte) {
	for socket, own := range r.sockets {
		if own.Transport != to.Transport || own.Port != to.Port {
			continue
		}
		if err := socket.Write(to.Address, datagram); err != nil {
			r.Debug("no report was sent to %v: %v", to.Address, err)
		}
	}
}

func (r receiverOutput) End() {
	if r.ended {
		return
	}
	r.ended = true
	r.Handler.End()
	if r.receiver != nil {
		r.publish()
	}
	for _, out := range r.outputs {
		out.end()
	}
}
