package sdp

import (
	"errors"
	"fmt"
)

// MaxSize is the size of the largest description that is read or written, in
// bytes. In reading, text that holds for several m= lines or formats counts
// once for each.
const MaxSize = 1 << 20

// Limits on what multiplies the work of answering. maxItems is for m= lines,
// atlas formats, a group's members, a line's extensions and a format's parameters.
const (
	maxItems      = 256
	maxGroups     = 32
	maxFeedback   = 32
	maxBandwidths = 32
)

var (
	errTooLarge = fmt.Errorf("the session description is larger than %d bytes", MaxSize)
	errLimit    = errors.New("passes the limit of")
)

func tooMany(limit int, what string) error {
	return fmt.Errorf("%w %d %s", errLimit, limit, what)
}

// repeat counts text again for one more line or format that it holds for.
// Without that, one long line would cost as much as hundreds of descriptions.
func (p *parser) repeat(size int) error {
	p.size += size
	if p.size > MaxSize {
		return fmt.Errorf("%w, counting shared text once for each line and format that it holds for", errTooLarge)
	}
	return nil
}

// inheritedSize is how much text a line takes from the session's c= and a=extmap.
func (m *Media) inheritedSize() int {
	size := len(m.Connection.Host)
	for _, e := range m.Extensions {
		size += len(e.URI) + len(e.Attributes)
	}
	return size
}

// repeatV3C counts the a=v3cfmtp parameters of a component for each of its formats.
func (p *parser) repeatV3C() error {
	for i := range p.session.Media {
		m := &p.session.Media[i]
		for name, value := range p.session.V3CParameters(m) {
			if err := p.repeat((len(name) + len(value)) * len(m.Formats)); err != nil {
				return err
			}
		}
	}
	return nil
}
