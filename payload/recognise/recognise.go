// Package recognise names the payload format of an RTP stream from its packets,
// for a receiver that has no SDP. The package may change from one release to the next.
package recognise

import (
	"math"
	"slices"

	"github.com/pion/rtp"

	evcsyntax "gortp/internal/bitstream/evc"
	"gortp/internal/bitstream/nalu"
	v3csyntax "gortp/internal/bitstream/v3c"
	vp9syntax "gortp/internal/bitstream/vp9"
	"gortp/internal/rtpstream"
	"gortp/payload"
	"gortp/payload/formats"
	"gortp/payload/nal"
	"gortp/payload/v3c"
	"gortp/payload/vp9"
)

// Verdict is what payloads alone show of their format.
type Verdict struct {
	// Format is nil if it is none of gortp's. Reason then says what it seems to be.
	Format *formats.Format
	Reason string
	// ClockRate is 0 if it is not known.
	ClockRate int
	// Session is for a NAL format. Its MaxDONDiff is an estimate with room to spare.
	formats.Session

	// Proven says that the codec's own headers bear it out: a picture that its
	// parameter sets explain, or a VP9 key frame.
	Proven bool
	// Foreign says that the payloads are of a known other codec, and Random that they look encrypted.
	Foreign, Random bool
	// NoVideo says that they seem to be audio, or are only padding.
	NoVideo bool

	// RED says that the payloads are in RED (RFC 2198), and that the rest describes their primary blocks.
	RED bool
	// PayloadType is that of the format: of the primary blocks, or else of the packets.
	PayloadType uint8
}

func (v Verdict) newInspector() *nal.Inspector { return v.Format.NAL().NewInspector(v.Session) }

// sample is packets with a payload, in sequence and of one payload type.
type sample []*rtp.Packet

// most leaves room for a sender that breaks rules, which is when a capture is taken.
func most(part, all int) bool { return all > 0 && 4*part >= 3*all }

func (s sample) count(test func(*rtp.Packet) bool) (n int) {
	for _, p := range s {
		if test(p) {
			n++
		}
	}
	return n
}

func (s sample) mostly(test func(*rtp.Packet) bool) bool { return most(s.count(test), len(s)) }

// frameStarts are the packets that bring a new timestamp, with none lost before them.
func (s sample) frameStarts() (starts sample) {
	for i := 1; i < len(s); i++ {
		if s[i].SequenceNumber == s[i-1].SequenceNumber+1 && s[i].Timestamp != s[i-1].Timestamp {
			starts = append(starts, s[i])
		}
	}
	return starts
}

// Format names the format of one source's packets, which are in sequence and of one payload type.
// It keeps no reference to them, and changes none.
func Format(packets []*rtp.Packet) Verdict {
	if len(packets) == 0 {
		return sample{}.guess()
	}
	plain := ofPayloads(packets)
	plain.PayloadType = packets[0].PayloadType
	if plain.Proven || plain.PayloadType < rtpstream.FirstDynamicType || !sample(packets).mostly(rtpstream.LooksLikeRED) {
		return plain
	}
	// The fragments of H.265 and EVC look like RED too, so the primary blocks must say more than the whole.
	primaries := sample(packets).primaries()
	inner := ofPayloads(primaries)
	inner.RED, inner.PayloadType = true, primaries[0].PayloadType
	if inner.Proven || inner.Format == formats.VP9 || inner.isKnown() && !plain.isKnown() && !sample(packets).hasH265Headers() {
		return inner
	}
	return plain
}

func (v Verdict) isKnown() bool { return v.Format != nil || v.Foreign }

// primaries unwraps packets of which some look like RED, and leaves out blocks of the lesser types, such as FEC.
func (s sample) primaries() (inner sample) {
	var tally rtpstream.TypeTally
	for _, p := range s {
		if primary := *p; rtpstream.UnwrapRED(&primary) {
			inner = append(inner, &primary)
			tally.Add(primary.PayloadType, len(primary.Payload))
		}
	}
	return slices.DeleteFunc(inner, func(p *rtp.Packet) bool { return p.PayloadType != tally.Busiest() })
}

func ofPayloads(packets []*rtp.Packet) Verdict {
	if packets[0].PayloadType < rtpstream.FirstDynamicType {
		return ofStaticType(packets[0].PayloadType)
	}
	s := sample(slices.DeleteFunc(slices.Clone(packets), func(p *rtp.Packet) bool { return len(p.Payload) < nalu.HeaderSize }))
	// The strictest tests are first.
	if s.isProbing() {
		return retransmissions
	}
	if is, proven := s.isVP9(); is {
		return Verdict{Format: formats.VP9, ClockRate: payload.ClockRate, Proven: proven}
	}
	switch {
	case s.isH265():
		return otherCodec("H.265")
	case s.isEVC():
		return s.findOptionalFields(formats.EVC)
	case s.isAtlas():
		return s.findOptionalFields(formats.V3C)
	case s.hasVVCHeaders():
		// Small H.265 and atlas units read as VVC's trailing pictures in several layers.
		if v := s.findOptionalFields(formats.VVC); v.Proven || s.hasFragmentRun(formats.VVC) || s.count(isInLowestVVCLayer) == len(s) {
			return v
		}
	}
	return s.guess()
}

// hasFragmentRun reports whether a unit's first fragment is followed by another of that unit.
func (s sample) hasFragmentRun(c *formats.Format) bool {
	inspector := Verdict{Format: c}.newInspector()
	var contents nal.Contents
	var last nal.Piece
	for _, p := range s {
		if inspector.Dissect(&contents, p.Payload) != nil || !contents.Fragmented {
			last = nal.Piece{}
			continue
		}
		piece := contents.Pieces[0]
		if last.Start && !piece.Start && last.Header == piece.Header {
			return true
		}
		last = piece
	}
	return false
}

// hasHeaders reports whether most packets have a usual payload header, of a type that the codec defines.
func (s sample) hasHeaders(c *formats.Format, usual func(nalu.Header) bool, reservedTypes uint64) bool {
	inspector := Verdict{Format: c}.newInspector()
	var contents nal.Contents
	return s.mostly(func(p *rtp.Packet) bool {
		_ = inspector.Dissect(&contents, p.Payload)
		h := nalu.HeaderOf(p.Payload)
		if len(contents.Pieces) == 0 { // optional fields may hide an aggregation packet's units
			return contents.Aggregated && usual(h)
		}
		if contents.Aggregated { // senders get its own header wrong
			return usual(h) || usual(contents.Pieces[0].Header)
		}
		h = contents.Pieces[0].Header
		return usual(h) && c.Syntax.Kind(h) != nalu.Unspecified && reservedTypes>>c.Syntax.Type.Get(h)&1 == 0
	})
}

func (s sample) isEVC() bool {
	const (
		reservedBits = 0x3f // and the extension flag
		usedTypes    = 1<<evcsyntax.TypeNonIDR | 1<<evcsyntax.TypeIDR | 1<<evcsyntax.TypeSPS | 1<<evcsyntax.TypePPS |
			1<<evcsyntax.TypeAPS | 1<<evcsyntax.TypeFiller | 1<<evcsyntax.TypeSEI
	)
	return s.hasHeaders(formats.EVC, func(h nalu.Header) bool { return h&(nalu.Forbidden|reservedBits) == 0 }, ^uint64(usedTypes))
}

// hasH265Header is true of atlas units too, in the one layer that streams have in practice.
func hasH265Header(h nalu.Header) bool {
	return h&nalu.Forbidden == 0 && formats.V3C.Syntax.Layer.Get(h) == 0 && formats.V3C.Syntax.Temporal.Get(h) > 0
}

func (s sample) hasH265Headers() bool {
	return s.mostly(func(p *rtp.Packet) bool {
		return len(p.Payload) >= nalu.HeaderSize && hasH265Header(nalu.HeaderOf(p.Payload))
	})
}

// isAtlas wants a unit or a packet of a type that H.265 does not have.
func (s sample) isAtlas() bool {
	if !s.hasHeaders(formats.V3C, hasH265Header, 0) {
		return false
	}
	inspector := Verdict{Format: formats.V3C}.newInspector()
	var contents nal.Contents
	return slices.ContainsFunc(s, func(p *rtp.Packet) bool {
		_ = inspector.Dissect(&contents, p.Payload)
		switch v3csyntax.TypeOf(p.Payload) {
		case v3csyntax.TypeASPS, v3csyntax.TypeAFPS, v3csyntax.TypeCASPS, v3csyntax.TypeCommonTrail, v3csyntax.TypeIDR, v3csyntax.TypeCRA:
			return len(p.Payload) > nalu.HeaderSize
		}
		return contents.Aggregated || contents.Fragmented
	})
}

func (s sample) hasVVCHeaders() bool {
	const reservedBit, highestLayer = 0x4000, 55
	const reservedTypes = 1<<4 | 1<<5 | 1<<6 | 1<<11 | 1<<26 | 1<<27
	return s.hasHeaders(formats.VVC, func(h nalu.Header) bool {
		return h&(nalu.Forbidden|reservedBit) == 0 && formats.VVC.Syntax.Layer.Get(h) <= highestLayer && formats.VVC.Syntax.Temporal.Get(h) > 0
	}, reservedTypes)
}

func isInLowestVVCLayer(p *rtp.Packet) bool {
	return formats.VVC.Syntax.Layer.Get(nalu.HeaderOf(p.Payload)) == 0
}

func (s sample) isVP9() (is, proven bool) {
	var d vp9.Descriptor
	var header vp9syntax.Header
	begins := func(p *rtp.Packet) bool {
		_, _, err := d.Parse(p.Payload)
		return err == nil && d.Has(vp9.FlagB)
	}
	frames := s.count(func(p *rtp.Packet) bool {
		_, data, err := d.Parse(p.Payload)
		// Only a frame of one or two bytes can do no more than show an earlier one.
		ok := err == nil && d.Has(vp9.FlagB) && header.Parse(data) == nil && (!header.ShowExisting || len(data) <= 2)
		proven = proven || ok && header.Key
		return ok
	})
	starts := s.frameStarts()
	is = most(frames, s.count(begins)) && (proven || len(starts) > 1 && starts.mostly(begins))
	return is, is && proven
}

// findOptionalFields finds whether packets have decoding order numbers or tile
// ids, which only an SDP would tell, by which reading makes the most sense.
func (s sample) findOptionalFields(c *formats.Format) Verdict {
	tileIDs := []v3c.TileIDPresence{v3c.TileIDAbsent}
	if c == formats.V3C {
		tileIDs = append(tileIDs, v3c.TileIDPerPacket, v3c.TileIDPerUnit)
	}
	var best Verdict
	bestScore := math.MinInt
	for _, tiles := range tileIDs {
		plain := Verdict{Format: c, ClockRate: payload.ClockRate, Session: formats.Session{TileIDs: tiles}}
		interleaved, counts := s.withDON(plain)
		// The first of equally good readings wins.
		readings := []Verdict{plain, interleaved}
		if counts {
			slices.Reverse(readings)
		}
		for _, f := range readings {
			explained, malformed := s.try(f)
			if explained-malformed > bestScore && (f.MaxDONDiff == 0 || counts || explained > 0) {
				best = f
				best.Proven = explained > 0
				bestScore = explained - malformed
			}
		}
	}
	return best
}

// withDON reports whether the bytes where decoding order numbers would be do count the units.
func (s sample) withDON(f Verdict) (Verdict, bool) {
	f.MaxDONDiff = 1
	inspector := f.newInspector()
	var contents nal.Contents
	var spread DONSpread
	var numbers []uint16
	for _, p := range s {
		_ = inspector.Dissect(&contents, p.Payload)
		for _, piece := range contents.Pieces {
			if piece.Start {
				spread.Add(piece.DON)
				numbers = append(numbers, piece.DON)
			}
		}
	}
	slices.Sort(numbers)
	consecutive := 0
	for i := 1; i < len(numbers); i++ {
		if numbers[i] == numbers[i-1]+1 {
			consecutive++
		}
	}
	// The rest of the stream may spread further than its start.
	f.MaxDONDiff = min(4*spread.Max+64, math.MaxInt16)
	return f, consecutive > 0 && 2*consecutive >= len(numbers)
}

// try counts the slices that their parameter sets explain, and the packets that make no sense.
func (s sample) try(f Verdict) (explained, malformed int) {
	d := f.Format.NAL().NewNALDepacketizer(f.Session)
	d.KeepBeforeKeyframe = true
	analyzer := f.Format.Syntax.NewTracker()
	d.OnFrame = func(frame *nal.Frame) {
		for _, unit := range frame.Units {
			if analyzer.Observe(unit[nalu.Length4.PrefixSize():]) != nalu.Unknown {
				explained++
			}
		}
	}
	for _, p := range s {
		d.Push(p, payload.Timing{PTS: payload.NoTime, DTS: payload.NoTime})
	}
	d.Flush()
	return explained, int(d.Stats().Dropped[payload.Malformed])
}
