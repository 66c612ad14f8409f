package formats

import (
	"strings"

	"gortp/payload"
	"gortp/payload/fmtp"
	"gortp/payload/forward"
)

// ForwarderOf gives the Forwarder of an encoding name in any letter case, or nil. H.265 has one, though other libraries
// carry it. H.264 has none: it names its sublayers only in the units of its scalable extension, which V3C does not use.
func ForwarderOf(encoding string) Forwarder {
	if f := Find(encoding); f != nil {
		return f
	}
	if strings.EqualFold(encoding, H265.Encoding) {
		return h265Forwarder{}
	}
	return nil
}

type h265Forwarder struct{}

func (h265Forwarder) NewFilter(parameters payload.Parameters) (*forward.Filter, error) {
	if isInterleaved(parameters) {
		return nil, forward.ErrInterleaved
	}
	return forward.NewH265(), nil
}

func (h265Forwarder) RenewFilter(_ *forward.Filter, parameters payload.Parameters) bool {
	return !isInterleaved(parameters)
}

func isInterleaved(parameters payload.Parameters) bool {
	return fmtp.Int(&fmtp.Reader{Parameters: parameters}, "sprop-max-don-diff", 0, 32767, 0) > 0
}
