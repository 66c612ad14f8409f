package sending

import (
	"crypto/rand"
	"errors"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"gortp/internal/gst"
	"gortp/internal/udp"
	"gortp/session"
)

// maxNotices is how many notices may wait for the application's handlers. More are dropped.
const maxNotices = 64

// run is one session, from a start to a stop.
type run struct {
	settings
	bin         *Bin
	origin      time.Time // the Sender's time 0
	description description
	target      atomic.Int64
	poller      *udp.Poller
	served      chan struct{} // closed when serve has returned
	// notices are calls into GStreamer. They have their own goroutine, so that no handler holds up the packets.
	notices chan func()

	mu sync.Mutex
	// advanced tells the streams that wait that the Sender may have room, or be done.
	advanced sync.Cond
	sender   *session.Sender
	outputs  []*output // by the Sender's index
	sockets  map[netip.AddrPort]*udp.Socket
	batch    batch
	clock    clockMapping
	wakesAt  time.Duration // when serve next calls the Sender
	err      error         // ends the streams
	closed   bool
	final    gst.Structure // the statistics, once it is closed
}

// batch is datagrams for one destination, until they are written.
type batch struct {
	from      *udp.Socket
	to        netip.AddrPort
	datagrams [][]byte
}

func startRun(b *Bin, s settings) (*run, error) {
	poller, err := udp.NewPoller()
	if err != nil {
		return nil, gst.Writing.Errorf("%w", err)
	}
	r := &run{
		settings: s, bin: b, origin: time.Now(), poller: poller, served: make(chan struct{}), notices: make(chan func(), maxNotices),
		sockets: map[netip.AddrPort]*udp.Socket{},
	}
	r.advanced.L = &r.mu
	r.description.run = r
	r.sender = session.NewSender(session.SenderConfig{
		CNAME:  rand.Text()[:16], // RFC 7022 section 4.2
		Origin: r.origin, Retransmission: s.repairs, CongestionControl: s.adapts, Multicast: s.address.IsMulticast(),
		PlainUntilHeard: s.layout == Paired,
	}, r)
	go func() {
		defer close(r.served)
		b.Guard(r.serve)
	}()
	go r.deliverNotices()
	return r, nil
}

func (r *run) now() time.Duration { return time.Since(r.origin) }

// close says BYE at once, and frees all but the statistics.
func (r *run) close() {
	if r.poller == nil {
		return
	}
	_ = r.poller.Close()
	<-r.served
	r.description.close()
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closed {
		return
	}
	r.sender.Close()
	r.advance()
	r.final = r.count()
	r.closed = true
	close(r.notices)
	for _, socket := range r.sockets {
		_ = socket.Close()
	}
	r.sender, r.outputs, r.batch = nil, nil, batch{}
}

// serve calls the Sender when it has asked for that, and when feedback comes.
func (r *run) serve() {
	reader := udp.NewReader(4)
	for next := session.Never; ; {
		ready, err := r.poller.Wait(next - r.now())
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil {
			r.bin.Fail(gst.Reading.Errorf("%w", err))
			return
		}
		next = r.step(reader, ready)
	}
}

func (r *run) step(reader *udp.Reader, ready []*udp.Socket) (next time.Duration) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, socket := range ready {
		datagrams, err := reader.Read(socket)
		if err != nil {
			r.fail(gst.Reading.Errorf("%w", err))
		}
		for _, d := range datagrams {
			r.sender.Control(d.Data, r.now())
			r.readDrops(d.Data)
		}
	}
	r.wakesAt = r.advance()
	return r.wakesAt
}

// advance sends what is due, and gives the time when more will be.
func (r *run) advance() (next time.Duration) {
	next = r.sender.Advance(r.now())
	r.write()
	if err := r.sender.Err(); err != nil {
		r.fail(gst.Writing.Errorf("%w; lower the stream's bit rate, or steer its encoder by target-bitrate", err))
	}
	r.advanced.Broadcast()
	return next
}

// advanceFromStream is advance for another thread than that of serve.
func (r *run) advanceFromStream() {
	if next := r.advance(); next < r.wakesAt {
		r.wakesAt = next
		r.poller.Wake()
	}
}

func (r *run) fail(err error) {
	if r.err == nil {
		r.err = err
	}
}

// await waits, with the lock, until something is so. Only the first stream that meets an error posts it.
func (r *run) await(s *Stream, done func() bool) error {
	for r.err == nil && !done() {
		if s.interrupted.Load() {
			return gst.Interrupted
		}
		r.advanced.Wait()
	}
	err := r.err
	if err != nil {
		r.err = gst.Failed
	}
	return err
}

func (r *run) wakeStreams() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.advanced.Broadcast()
}

// socketFor opens the socket of a local address, unless another stream has.
func (r *run) socketFor(local netip.AddrPort) (*udp.Socket, error) {
	if r.sockets[local] == nil {
		socket, err := udp.Listen(local, r.multicast)
		if err != nil {
			return nil, gst.Writing.Errorf("%w; check host, bind-port and multicast-iface", err)
		}
		r.sockets[local] = socket
		r.poller.Add(socket)
	}
	return r.sockets[local], nil
}

func (r *run) send(from *udp.Socket, to netip.AddrPort, datagram []byte) {
	b := &r.batch
	if b.from != from || b.to != to {
		r.write()
		b.from, b.to = from, to
	}
	b.datagrams = append(b.datagrams, datagram)
}

func (r *run) write() {
	b := &r.batch
	if len(b.datagrams) == 0 {
		return
	}
	err := b.from.Write(b.to, b.datagrams...)
	b.datagrams = b.datagrams[:0]
	if errors.Is(err, udp.ErrLost) {
		r.notify(func() { r.bin.Warn("Some %v", err) })
	} else if err != nil {
		r.fail(gst.Writing.Errorf("%w", err))
	}
}

// SendRTP implements session.SenderOutput.
func (r *run) SendRTP(s *session.Outgoing, datagram []byte) {
	o := r.outputs[s.Index]
	r.send(o.socket, o.media, datagram)
}

// SendRTCP implements session.SenderOutput.
func (r *run) SendRTCP(s *session.Outgoing, datagram []byte) {
	o := r.outputs[s.Index]
	r.send(o.socket, o.control, datagram)
}

// KeyframeNeeded implements session.SenderOutput.
func (r *run) KeyframeNeeded(s *session.Outgoing) {
	o := r.outputs[s.Index]
	r.notify(func() { r.bin.requestKeyframe(o) })
}

// TargetChanged implements session.SenderOutput.
func (r *run) TargetChanged(target session.Bitrate) {
	r.target.Store(int64(target))
	r.notify(func() { r.bin.Notify(targetBitrate) })
}

// Warn implements session.SenderOutput.
func (r *run) Warn(err error) {
	r.notify(func() { r.bin.WarnOfSettings("The stream does not fit, since " + err.Error()) })
}

func (r *run) notify(notice func()) {
	select {
	case r.notices <- notice:
	default:
	}
}

// deliverNotices is not waited for at a stop, since a handler may be what stops the element.
func (r *run) deliverNotices() {
	for notice := range r.notices {
		r.mu.Lock()
		if r.closed {
			r.mu.Unlock()
			return
		}
		r.bin.Ref()
		r.mu.Unlock()
		r.bin.Guard(notice)
		r.bin.Unref()
	}
}
