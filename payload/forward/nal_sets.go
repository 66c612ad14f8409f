package forward

import (
	"encoding/binary"
	"slices"

	"github.com/pion/rtp"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/paramsets"
	"gortp/internal/rtpstream"
	"gortp/payload"
	"gortp/payload/internal/layers"
	"gortp/payload/internal/wire"
)

const (
	// startSize is more than the start of a unit takes, up to the id of a set or the
	// reference lists of a slice.
	startSize = 96
	// maxUndecided bounds the sets that wait for a decision. More are sent once too often.
	maxUndecided = 256
	// minPayload is the size of added packets until the sender has shown a larger one.
	minPayload = 64
)

// setKeeper stores the stream's parameter sets and APS, also those that are
// dropped. A layer that is added later gets them in packets of their own.
type setKeeper struct {
	syntax   *wire.Syntax
	feed     paramsets.Feed
	analyzer nalu.Analyzer
	// outOfBand are the sets of the session description.
	outOfBand []nalu.Unit

	// undecided has the start of each set that has come since the last decision.
	undecided []setStart
	// missing are the sets that the picture being released needs, and that were dropped.
	missing []nalu.Unit
	// partial is a set whose fragments are being joined, and nextIndex the place of the next one.
	partial   []byte
	nextIndex rtpstream.Index
	// largest is the size of the sender's largest payload, which is all that is known of the MTU.
	largest int

	// These are room to work in.
	piece wire.Piece
	start [startSize]byte
	batch payload.Batch
	stats payload.Stats
}

type setStart struct {
	data [startSize]byte
	size int
}

func newSetKeeper(syntax *wire.Syntax) setKeeper {
	return setKeeper{syntax: syntax, feed: paramsets.NewFeed(syntax.Inspectable)}
}

func (k *setKeeper) announce(units [][]byte) {
	good, _ := paramsets.Classify(k.syntax.Codec, units) // the receiver reports bad ones
	good = slices.DeleteFunc(good, func(u nalu.Unit) bool { return !u.Kind.IsParameterSet() })
	if slices.EqualFunc(good, k.outOfBand, func(a, b nalu.Unit) bool { return slices.Equal(a.Data, b.Data) }) {
		return
	}
	k.outOfBand = good
	k.storeOutOfBand()
}

func (k *setKeeper) storeOutOfBand() {
	for _, u := range k.outOfBand {
		k.store(u.Data)
	}
}

// restart forgets the sets of the stream, and begins again from those that came out of band.
func (k *setKeeper) restart() {
	k.feed.Restart()
	k.analyzer = k.syntax.NewTracker()
	k.undecided = k.undecided[:0]
	k.partial = k.partial[:0]
	k.storeOutOfBand()
}

func (k *setKeeper) isSet(h nalu.Header) bool {
	return k.syntax.Kind(h).IsParameterSet() || k.syntax.IsAdaptationSet(h)
}

// observe takes any piece but a slice's, and reports false if it is of a set that
// cannot be stored.
func (k *setKeeper) observe(piece *wire.Piece, index rtpstream.Index, analyzing bool) bool {
	if !k.isSet(piece.Header) {
		if analyzing && piece.Start {
			k.analyze(piece)
		}
		return true
	}
	if piece.Start {
		k.partial = binary.BigEndian.AppendUint16(k.partial[:0], uint16(piece.Header))
	} else if len(k.partial) == 0 || index != k.nextIndex {
		return false
	}
	if len(k.partial)+len(piece.Body) > paramsets.MaxSize {
		k.partial = k.partial[:0]
		return false
	}
	k.partial = append(k.partial, piece.Body...)
	k.nextIndex = index + 1
	if piece.End {
		k.store(k.partial)
		k.partial = k.partial[:0]
	}
	return true
}

// observeLate is observe for a packet that is out of order. An APS is not stored,
// since it may have been replaced since.
func (k *setKeeper) observeLate(piece *wire.Piece, index rtpstream.Index) bool {
	if !k.syntax.IsAdaptationSet(piece.Header) {
		return k.observe(piece, index, false)
	}
	if piece.Start {
		k.feed.Delivered([]nalu.Unit{k.syntax.Unit(k.startOf(piece))})
	}
	return false
}

func (k *setKeeper) store(data []byte) {
	k.feed.Observe([]nalu.Unit{k.syntax.Unit(data)})
	k.analyzer.Analyze(data)
	if len(k.undecided) < maxUndecided {
		var start setStart
		start.size = copy(start.data[:], data)
		k.undecided = append(k.undecided, start)
	}
}

// analyze takes the start of a unit. For a slice it gives the position, and whether
// the other slices of the picture may be of other types.
func (k *setKeeper) analyze(piece *wire.Piece) (position nalu.Position, mixed bool) {
	position = k.analyzer.Observe(k.startOf(piece))
	return position, k.analyzer.Picture().Mixed
}

func (k *setKeeper) startOf(piece *wire.Piece) []byte {
	piece.Header.Put(k.start[:])
	return k.start[:nalu.HeaderSize+copy(k.start[nalu.HeaderSize:], piece.Body)]
}

// noteDelivered tells the store which of the newest sets the receiver gets.
func (k *setKeeper) noteDelivered(decision *nalDecision) {
	for i := range k.undecided {
		start := &k.undecided[i]
		u := k.syntax.Unit(start.data[:start.size])
		if decision.passes(k.syntax.Format, &wire.Piece{Header: u.Header}) {
			k.feed.Delivered([]nalu.Unit{u})
		}
	}
	k.undecided = k.undecided[:0]
}

// collectMissing finds the sets that the receiver lacks for the layers that it now gets.
func (k *setKeeper) collectMissing(selector *layers.Selector) {
	k.missing = k.feed.Missing(k.missing[:0], selector)
}

// packetsBefore writes the missing sets that go before a kind of unit. The packets
// are valid until the next call.
func (k *setKeeper) packetsBefore(kind nalu.Kind) []rtp.Packet {
	k.batch.Reset()
	writer := wire.Writer{Syntax: *k.syntax, MaxPayload: max(k.largest, minPayload), Sink: &k.batch, Stats: &k.stats}
	count := 0
	for ; count < len(k.missing) && k.missing[count].Kind <= kind; count++ {
		writer.Write(k.missing[count:count+1], 0, false, payload.Timing{})
	}
	k.feed.Delivered(k.missing[:count])
	k.missing = slices.Delete(k.missing, 0, count)
	return k.batch.Packets
}
