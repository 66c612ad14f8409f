// Package capture finds the RTP streams of a capture file, names their formats,
// and hands each one's packets over in sequence. It reads its input once, and
// keeps a bounded part of it.
//
// The package may change from one release to the next.
package capture

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"reflect"
	"slices"

	"gortp/capture/datagram"
	"gortp/internal/rtpstream"
	"gortp/payload/formats"
	"gortp/sdp"
)

const (
	// MaxStreams bounds the streams of a capture.
	MaxStreams = 1000
	// maxHeld bounds the bytes of all packets that wait.
	maxHeld = 40 << 20
	// checkStep is the bytes of datagrams between two calls of Options.Check.
	checkStep = 1 << 20
)

// Options are what a user adds to a capture.
type Options struct {
	// Session, if set, describes some of the streams.
	Session *sdp.Session
	// Check, if set, is called now and then. Its error ends the work.
	// Fixed is the bytes that the streams so far take whatever their frames are, which MaxStreams bounds.
	Check func(fixed int) error
}

// Opener is called once a stream's format is known. It gives nil for a stream that is not wanted.
type Opener func(*Stream) Receiver

// Capture is what Scan has found.
type Capture struct {
	// Packets counts those of all protocols.
	Packets int
	// Streams are in the order of their first packets.
	Streams []*Stream
	// Warnings say what could not be read.
	Warnings []string
}

type scanner struct {
	Options
	opener     Opener
	streams    []*Stream
	byKey      map[Key]*Stream
	byFlow     map[flow][]*Stream
	bySSRC     map[uint32][]*Stream
	latest     *Stream // of the last packet, and most likely of the next
	candidates candidates
	pool       pool
	packet     Packet
}

// Scan reads a capture to its end.
func Scan(input io.Reader, options Options, opener Opener) (*Capture, error) {
	s := &scanner{Options: options, opener: opener, byKey: map[Key]*Stream{}, byFlow: map[flow][]*Stream{}, bySSRC: map[uint32][]*Stream{}}
	if s.Check != nil {
		options.Check = func(int) error { return s.Check(len(s.streams) * int(reflect.TypeFor[Stream]().Size())) }
	}
	found, err := Read(input, options, s.add)
	if err != nil {
		return nil, err
	}
	if err := s.finish(); err != nil {
		return nil, err
	}
	found.Streams = s.streams
	return found, nil
}

// Read is Scan for a caller that tells the streams apart itself.
func Read(input io.Reader, options Options, take func(*datagram.Datagram) error) (*Capture, error) {
	reader, err := datagram.NewReader(input)
	if err != nil {
		return nil, err
	}
	var d datagram.Datagram
	for unchecked := 0; err == nil; {
		err = reader.Next(&d)
		if errors.Is(err, io.EOF) {
			return &Capture{Packets: reader.Packets(), Warnings: reader.Warnings()}, nil
		}
		if err == nil {
			err = take(&d)
		}
		unchecked += len(d.Data) + rtpstream.HeaderSize
		if err == nil && unchecked >= checkStep && options.Check != nil {
			unchecked = 0
			err = options.Check(0)
		}
	}
	return nil, err
}

func (s *scanner) add(d *datagram.Datagram) error {
	if rtpstream.IsRTCP(d.Data) {
		return s.addRTCP(d)
	}
	if !mayBeRTP(d.Data) {
		return nil
	}
	s.packet.read(d)
	key := Key{d.Source, d.Destination, s.packet.SSRC}
	if s.latest == nil || s.latest.Key != key {
		s.latest = s.byKey[key]
	}
	if s.latest == nil {
		// A single retransmission is worth having.
		return s.admit(key, s.candidates.add(key, &s.packet, s.originalOf(key, &s.packet) != nil))
	}
	if err := s.latest.add(&s.packet); err != nil {
		return err
	}
	return s.makeRoom()
}

// admit starts a stream with its packets so far, unless there are none.
func (s *scanner) admit(key Key, packets []*Packet) error {
	if len(packets) == 0 {
		return nil
	}
	if len(s.streams) == MaxStreams {
		return fmt.Errorf("%w: it has over %d RTP streams; keep those of interest with tcpdump -r CAPTURE -w NEW udp port N",
			datagram.ErrLimit, MaxStreams)
	}
	stream := &Stream{Key: key, scanner: s}
	s.streams = append(s.streams, stream)
	s.byKey[key] = stream
	s.byFlow[key.flow()] = append(s.byFlow[key.flow()], stream)
	s.bySSRC[key.SSRC] = append(s.bySSRC[key.SSRC], stream)
	for _, p := range packets {
		if err := stream.add(p); err != nil {
			return err
		}
	}
	return s.makeRoom()
}

// makeRoom ends the wait of the stream that holds most, if all of them hold too much.
func (s *scanner) makeRoom() error {
	if s.pool.used <= maxHeld {
		return nil
	}
	return slices.MaxFunc(s.streams, func(a, b *Stream) int { return cmp.Compare(len(a.order.held), len(b.order.held)) }).drain()
}

// open names a stream's format from the packets that wait, and finds its receiver. It does so once.
func (s *scanner) open(stream *Stream) {
	if stream.identified {
		return
	}
	stream.identified = true
	s.identify(stream)
	switch {
	case stream.Codec == formats.VP9:
		stream.clock.slack = orderedSlack
	case stream.Codec != nil:
		stream.clock.slack = reorderedSlack
	}
	stream.receiver = s.opener(stream)
}

func (s *scanner) finish() error {
	for _, c := range s.candidates.remaining() {
		if !s.isShortStream(c) {
			continue
		}
		if err := s.admit(c.key, c.packets); err != nil {
			return err
		}
	}
	slices.SortFunc(s.streams, func(a, b *Stream) int { return cmp.Compare(a.Packets.First, b.Packets.First) })
	for _, stream := range s.streams {
		s.open(stream)
	}
	for _, stream := range s.streams {
		if err := stream.tieAtLast(); err != nil {
			return err
		}
	}
	for _, stream := range s.streams {
		if err := stream.finish(); err != nil {
			return err
		}
	}
	return nil
}

// isShortStream judges packets that were too few to prove themselves.
func (s *scanner) isShortStream(c *candidate) bool {
	if !c.key.Destination.IsValid() || c.related() > 1 {
		return true
	}
	return s.declarationOf(c.key, c.packets[0]).atPort || examine(c.packets, c.packets[0]).Proven
}
