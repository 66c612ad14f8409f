package naldepay

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"gortp/elements/internal/common"
	"gortp/internal/gst"
)

const (
	maxDONDiff     = "sprop-max-don-diff"
	depackBufBytes = "sprop-depack-buf-bytes"
)

// WarnOfCaps notes parameters that were skipped, if any.
func (s *Session) WarnOfCaps(err error) {
	if err != nil {
		s.skipped = append(s.skipped, strings.Split(err.Error(), "\n")...)
	}
}

func (e *element) SetCaps(caps gst.Structure) error {
	s := &e.session
	capacity := uint32(depackBufCap.Get(s.Element))
	s.Input = common.Parameters(caps)
	s.skipped = nil
	// A sender has to say what buffer it needs. A receiver can do with its own.
	if size := s.Input[depackBufBytes]; size == "" || size == "0" {
		s.Input[depackBufBytes] = strconv.FormatUint(uint64(capacity), 10)
	}
	params, err := e.format.ReadCaps(s)
	if err != nil {
		return err
	}
	if params.MaxDONDiff > 0 && params.DepackBufBytes > capacity {
		return gst.Negotiation.Errorf("the stream's sprop-depack-buf-bytes=%d is more than depack-buf-cap=%d: raise the property, or have the sender keep to it",
			params.DepackBufBytes, capacity)
	}
	s.Depacketizer.MaxDONDiff = params.MaxDONDiff
	s.WarnOfCaps(s.Depacketizer.SetOutOfBand(s.OutOfBand))
	e.noteUnknownParameters()
	if len(s.skipped) > 0 {
		s.Warn("Skipped a parameter of the caps: %s", strings.Join(s.skipped, "; "))
	}

	rate, _ := strconv.ParseFloat(s.Input["a-framerate"], 64)
	if estimate := common.InterleavingDelay(params.MaxDONDiff, rate); estimate == 0 || estimate > e.interleaving {
		e.interleaving = estimate
		e.reportLatency()
	}
	return e.chooseOutput()
}

// noteUnknownParameters finds those that describe the stream, but in another
// format's words. Caps have many other fields that are no concern of ours.
func (e *element) noteUnknownParameters() {
	s := &e.session
	for _, name := range slices.Sorted(maps.Keys(s.Input)) {
		known := name == maxDONDiff || name == depackBufBytes || slices.Contains(e.format.StreamParameters, name)
		if strings.HasPrefix(name, "sprop") && !known {
			s.WarnOfCaps(fmt.Errorf("%s is no parameter of %s, whose parameter sets go in %s", name, e.Codec(), e.format.SetParameters))
		}
	}
}
