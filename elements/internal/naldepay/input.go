package naldepay

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"gortp/elements/internal/common"
	"gortp/internal/gst"
	"gortp/payload"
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
	e.caps = caps
	e.session.Depacketizer.ExactPTS = common.HasExactTimes(caps)
	e.NoteFeedback(caps)
	if err := e.readCaps(); err != nil {
		return err
	}
	e.base.Src.Reconfigured() // which this answers too
	return e.chooseOutput()
}

// followSource reads the caps again if they have parameters of its own for the new source, or had for the old.
func (e *element) followSource(ssrc uint32) {
	e.NewSource()
	before := e.sourceParameters()
	e.source = strconv.FormatUint(uint64(ssrc), 10)
	if maps.Equal(before, e.sourceParameters()) {
		return
	}
	if err := e.readCaps(); err != nil {
		e.base.Fail(err)
	}
	e.output.current = false
}

// sourceParameters gives those of "a=ssrc:N fmtp:PT ...", as GStreamer's SDP library
// puts them in caps. They override the format's (RFC 9328 section 7.3.2.3).
func (e *element) sourceParameters() payload.Parameters {
	attribute, _ := e.caps.Text("ssrc-" + e.source + "-fmtp")
	payloadType, parameters, _ := strings.Cut(attribute, " ")
	if announced, ok := e.caps.Text("payload"); ok && announced != payloadType {
		return nil
	}
	return payload.ParseParameters(parameters)
}

func (e *element) readCaps() error {
	s := &e.session
	capacity := uint32(depackBufCap.Get(s.Element))
	s.Input = common.Parameters(e.caps)
	maps.Copy(s.Input, e.sourceParameters())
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
	e.interleaving = common.InterleavingDelay(params.MaxDONDiff, rate)
	e.reportLatency()
	return nil
}

// noteUnknownParameters finds those that describe the stream, but in another
// format's words. Caps have many other fields that are no concern of ours.
func (e *element) noteUnknownParameters() {
	s := &e.session
	var unknown []string
	for name := range s.Input {
		known := name == maxDONDiff || name == depackBufBytes || slices.Contains(e.format.StreamParameters, name)
		if strings.HasPrefix(name, "sprop") && !known {
			unknown = append(unknown, name)
		}
	}
	slices.Sort(unknown)
	for _, name := range unknown {
		s.WarnOfCaps(fmt.Errorf("%s is no parameter of %s, whose parameter sets go in %s", name, e.Codec(), e.format.SetParameters))
	}
}
