package forward

import (
	"github.com/pion/rtp"

	"gortp/internal/rtpstream"
)

// sign is what one payload shows of being in a format.
type sign uint8

const (
	noSign       sign = iota
	beginsFrame       // as the first packet of a picture must. Some sound does so by chance
	beginsStream      // with a key frame or a parameter set, which is proof
)

// A source that is joined in the middle is video once proofPictures have begun as they should,
// each after a marker. One that does not costs doubt, so that sound never gets there by chance.
const (
	proofPictures = 3
	doubt         = 8
	maxDoubt      = 2 * doubt
)

// trial is the evidence that a source is video. Until that is enough its packets pass as they are,
// which delays nothing, and fits the numbers that its Filter starts with.
type trial struct {
	// These describe the last timestamp.
	started, marked bool
	timestamp       uint32
	// plain and inRED are the scores of the two ways to read its packets.
	plain, inRED score
}

type score int8

// add takes a packet's sign, and reports whether the score is now proof.
func (s *score) add(shown sign, newPicture, afterMarker bool) bool {
	switch {
	case newPicture && (!afterMarker || shown == noSign):
		*s = max(*s-doubt, -maxDoubt)
	case newPicture:
		*s = min(*s+1, proofPictures)
	}
	return shown == beginsStream && *s >= 0 || newPicture && *s == proofPictures
}

// isSound reports whether the source has often not behaved as video.
func (t *trial) isSound() bool { return t.plain == -maxDoubt && t.inRED == -maxDoubt }

// recognise reports whether a packet shows its source to be video, and learns its payload types.
func (p *Port) recognise(s *source, in *rtp.Packet) bool {
	known := p.roles[in.PayloadType]
	if len(in.Payload) == 0 {
		return known == videoRole
	}
	format := p.example.format
	plain, inRED := noSign, noSign
	if p.mayBeVideo(in.PayloadType) {
		plain = format.glance(in.Payload)
	}
	inner, primary, _ := rtpstream.ReadRED(in.Payload)
	if rtpstream.LooksLikeRED(in) && p.mayBeVideo(inner) {
		inRED = format.glance(primary)
	}

	t := &s.trial
	newPicture, afterMarker := t.started && in.Timestamp != t.timestamp, t.marked
	t.started, t.timestamp, t.marked = true, in.Timestamp, in.Marker || t.marked && !newPicture
	switch {
	case t.plain.add(plain, newPicture, afterMarker):
		p.roles[in.PayloadType] = videoRole
	case t.inRED.add(inRED, newPicture, afterMarker):
		p.roles[in.PayloadType], p.roles[inner] = redRole, videoRole
	default:
		return known == videoRole || known == redRole && p.holdsVideo(in)
	}
	return true
}

func (p *Port) mayBeVideo(payloadType uint8) bool {
	return p.roles[payloadType] == videoRole || p.roles[payloadType] == unknownRole && !p.settled
}

// holdsVideo reports whether a packet reads as RED around a known payload type of the video.
func (p *Port) holdsVideo(in *rtp.Packet) bool {
	inner, _, _ := rtpstream.ReadRED(in.Payload)
	return rtpstream.LooksLikeRED(in) && p.roles[inner] == videoRole
}
