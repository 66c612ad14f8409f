package nalpay

import (
	"errors"
	"maps"
	"strings"

	"gortp/elements/internal/common"
	"gortp/internal/gst"
	"gortp/payload"
	"gortp/payload/nal"
)

// negotiate announces a stream to the first receiver that can take it.
func (e *element) negotiate(stream nal.Stream) error {
	var refusal error
	for i, receiver := range e.receivers {
		e.session.Receiver = common.Parameters(receiver)
		parameters, err := e.format.Describe(&e.session, stream)
		if err == nil {
			err = checkInterleaving(stream, e.session.Receiver)
		}
		if err != nil {
			if refusal == nil {
				refusal = err
			}
			continue
		}
		if i > 0 {
			e.receivers[0], e.receivers[i] = receiver, e.receivers[0]
			e.stale = true
		}
		e.base.SetLatency(common.InterleavingDelay(stream.MaxDONDiff, e.session.Pictures().Rate))
		e.base.AnnounceRate(e.session.sentRate(stream))
		err = e.base.Negotiate(common.Fields(parameters), receiver)
		e.session.Packetizer.MaxPayload = e.base.MaxPayload() // header extensions may have come
		return err
	}
	return refusal
}

// checkInterleaving guards the one parameter that a receiver's caps must not
// overrule, since it says how to read the packets.
func checkInterleaving(stream nal.Stream, receiver payload.Parameters) error {
	const name = "sprop-max-don-diff"
	theirs, _ := nal.ParseParams(receiver)
	if _, fixed := receiver[name]; fixed && (theirs.MaxDONDiff < stream.MaxDONDiff || theirs.MaxDONDiff > 0 && stream.MaxDONDiff == 0) {
		return gst.Negotiation.Errorf("the receiver's %s=%d does not fit max-don-diff=%d", name, theirs.MaxDONDiff, stream.MaxDONDiff)
	}
	return nil
}

// Pictures gives the size and rate of the input caps.
func (s *Session) Pictures() nal.PictureFormat {
	width, _ := s.Input.Fields["width"].(gst.Int)
	height, _ := s.Input.Fields["height"].(gst.Int)
	pictures := nal.PictureFormat{Width: int(width), Height: int(height)}
	if rate, ok := s.Input.Fields["framerate"].(gst.Fraction); ok {
		pictures.Rate = float64(rate.Num) / float64(rate.Den)
	}
	return pictures
}

// WarnOfReceiver posts what is amiss with the receiver's parameters.
func (s *Session) WarnOfReceiver(errs ...error) {
	if err := errors.Join(errs...); err != nil {
		s.Warn("The receiver's %s", oneLine(err))
	}
}

// Judge takes the result of a format's Check.
func (s *Session) Judge(warnings []error, err error) error {
	if err != nil {
		return gst.Negotiation.Errorf("the receiver's %s", oneLine(err))
	}
	s.WarnOfReceiver(warnings...)
	return nil
}

func oneLine(err error) string { return strings.ReplaceAll(err.Error(), "\n", "; ") }

// WithoutProfile keeps what is true of a stream that has not told its profile,
// since defaults would claim one.
func WithoutProfile(parameters payload.Parameters) payload.Parameters {
	maps.DeleteFunc(parameters, func(name, _ string) bool { return !strings.HasPrefix(name, "sprop-") })
	return parameters
}
