// Package nalpay is the payloader element of every NAL format.
package nalpay

import (
	"cmp"
	"errors"
	"slices"
	"sync/atomic"
	"time"

	"gortp/elements/internal/common"
	"gortp/internal/gst"
	"gortp/payload"
	"gortp/payload/nal"
)

// Format is what one payloader adds to the shared element.
type Format struct {
	// Media and EncodingName are those of the RTP caps.
	Media, EncodingName string
	InputCaps           string
	// Parser is the element that makes raw data fit for input.
	Parser        string
	NewPacketizer func() *nal.Packetizer
	// ReadCaps, if set, applies what input caps say beyond their alignment.
	ReadCaps func(*Session) error
	// Configure, if set, applies the format's own properties and the receiver's choices.
	Configure func(*Session) error
	// Fit, if set, narrows a selection to what the receiver's limits allow.
	Fit func(s *Session, asked nal.Selection, parameterSets [][]byte) Fit
	// Describe gives the parameters of a stream, or fails if the receiver cannot take it.
	Describe func(*Session, nal.Stream) (payload.Parameters, error)
}

// Session is what a Format works on.
type Session struct {
	*gst.Element
	Packetizer *nal.Packetizer
	Input      gst.Structure
	// Receiver has the fields that downstream fixes.
	Receiver payload.Parameters

	fitter fitter
}

// Class completes a class, which has its names and its own properties.
func (f *Format) Class(class gst.Class) *gst.Class {
	class.Klass = "Codec/Payloader/Network/RTP"
	class.Rank = gst.RankSecondary
	class.Pads = gst.SinkAndSrc(f.InputCaps, common.PayloaderCaps(f.Media, f.EncodingName))
	class.Properties = slices.Concat(properties, class.Properties)
	class.Base = gst.OnPayloader(f.Media, f.EncodingName, func(base *gst.Payloader) *element {
		return &element{format: f, base: base}
	})
	return &class
}

// timingCure names the element that gives a stream of the format its timestamps.
func (f *Format) timingCure() string {
	return "give each buffer its own PTS, or have " + f.Parser + " read the raw stream, since it works them out"
}

type element struct {
	common.Counters
	format     *Format
	base       *gst.Payloader
	session    Session
	timestamps common.TimestampGuard
	// receivers are the caps that downstream takes, with the chosen ones first.
	// They are read again when downstream changes.
	receivers gst.Caps
	// inParts says that the input caps have alignment=nal.
	inParts bool
	// stale says that the output caps need renewing, though the stream may be the
	// same. The next buffer clears it.
	stale bool
	flags gst.Flags // of the next packet
	// keyRequested and setsRequested pass requests to the next buffer, which clears them.
	keyRequested, setsRequested atomic.Bool
}

func (e *element) Start() error {
	p := e.format.NewPacketizer()
	p.Clock = e.base.RunningTime
	p.OnChange = e.negotiate
	p.OnPicture = e.fit
	p.OnWarning = e.warn
	p.MaxDONDiff = int(maxDONDiff.Get(e.base.Element))
	e.session = Session{Element: e.base.Element, Packetizer: p}
	e.timestamps = common.NewTimestampGuard(e.base.Element, e.format.timingCure())
	e.receivers = nil
	e.ResetCounters()
	return nil
}

func (e *element) Stop() { e.session = Session{} }

func (e *element) SetCaps(caps gst.Structure) error {
	alignment, _ := caps.Text("alignment")
	if _, framed := caps.Text("stream-format"); !framed || alignment == "" {
		return gst.Negotiation.Errorf("the input is not parsed: put %s before %s", e.format.Parser, e.base.Name())
	}
	if err := e.Drain(); err != nil {
		return err
	}
	e.session.Input = caps
	e.inParts = alignment == "nal"
	e.stale = true
	if e.format.ReadCaps == nil {
		return nil
	}
	return e.format.ReadCaps(&e.session)
}

func (e *element) Handle(in gst.Input) (err error) {
	if err := e.refresh(); err != nil {
		return err
	}
	p := e.session.Packetizer
	p.MaxPayload = e.base.MaxPayload()
	e.answerRequests()
	e.flags = in.Flags() & gst.DeltaUnit
	if e.inParts {
		err = p.PacketizePart(e, in.Data, payload.Timing(in.Timing()), in.Has(gst.Marker))
	} else {
		err = p.Packetize(e, in.Data, payload.Timing(in.Timing()))
	}
	e.Publish(new(p.Stats()))
	return e.explain(err)
}

// Packet implements payload.Sink. As with the stock payloaders, only the first
// packet of a key frame is no delta unit.
func (e *element) Packet(size int, marker bool, at payload.Timing) []byte {
	flags := e.flags
	e.flags = gst.DeltaUnit
	return e.base.Packet(size, marker, e.timestamps.Packet(gst.Timing(at), marker), flags)
}

func (e *element) warn(err error) {
	if errors.Is(err, nal.ErrSublayerKept) {
		e.base.Warn(common.ThinningLess, err)
	} else {
		e.base.Warn("Fault in the input: %v", err)
	}
}

// explain adds the cure to an error of the packetizer.
func (e *element) explain(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, nal.ErrFraming) && !e.base.Timed():
		return gst.WrongType.Errorf("the input is not parsed (%w): put %s before %s", err, e.format.Parser, e.base.Name())
	case errors.Is(err, nal.ErrFraming):
		e.base.Warn("Dropped a part of the input, which may need %s: %v", e.format.Parser, err)
		return nil
	case errors.Is(err, payload.ErrMTU):
		return gst.Settings.Errorf("%w; raise mtu from %d", err, e.base.MTU())
	case errors.Is(err, nal.ErrSelection):
		return gst.Settings.Errorf("%w; change ols-id, or the receiver's recv-ols-id", err)
	case errors.Is(err, nal.ErrNothingChosen):
		e.base.Warn("Sending nothing, since %v; change ols-id, tile-ids, or the receiver's recv-ols-id", err)
		return nil
	case errors.Is(err, nal.ErrDepackBufCap):
		return gst.Negotiation.Errorf("%w; set max-don-diff=0", err)
	}
	return err
}

// refresh follows changes of the properties, the input and the receiver.
func (e *element) refresh() error {
	if e.base.Reconfigured() || e.receivers == nil {
		receivers, err := e.base.Receivers()
		if err != nil {
			return err
		}
		e.receivers = receivers
		e.stale = true
	}
	if !e.base.SettingsChanged() && !e.stale {
		return nil
	}
	e.stale = false
	e.session.Packetizer.Redescribe()
	return e.configure()
}

func (e *element) configure() error {
	p := e.session.Packetizer
	element := e.base.Element
	p.Aggregation = nal.Aggregation(aggregateMode.Get(element))
	p.RepeatInterval = max(time.Duration(configInterval.Get(element))*time.Second, nal.EveryKeyframe)
	p.MaxTemporalLayer = int(common.MaxTemporalLayer.Get(element))

	e.session.Receiver = common.Parameters(e.receivers.First())
	receiver, err := nal.ParseParams(e.session.Receiver)
	if err != nil {
		e.session.WarnOfReceiver(err)
	}
	p.DepackBufCap = receiver.DepackBufCap
	if e.format.Configure != nil {
		if err := e.format.Configure(&e.session); err != nil {
			return err
		}
	}
	e.session.fitter.ask(p.Selection)
	return nil
}

// provisionalBuffer is the sprop-depack-buf-bytes of a stream that has no picture yet to judge by.
const provisionalBuffer = 16 << 20

// Announce sets output caps before the first frame, from what is known so far.
func (e *element) Announce() error {
	if err := e.refresh(); err != nil {
		return err
	}
	p := e.session.Packetizer
	stream := p.Stream()
	if p.MaxDONDiff > 0 {
		stream.MaxDONDiff = p.MaxDONDiff
		stream.DepackBufBytes = min(provisionalBuffer, cmp.Or(p.DepackBufCap, provisionalBuffer))
	}
	if e.negotiate(stream) == nil {
		return nil
	}
	// The receiver may yet take the layers that the first frame has chosen for it.
	stream.ParameterSets = nil
	return e.negotiate(stream)
}

func (e *element) Drain() error {
	err := e.session.Packetizer.Flush(e)
	e.Publish(new(e.session.Packetizer.Stats()))
	return e.explain(err)
}

func (e *element) Flush() { e.session.Packetizer.Reset() }

func (e *element) KeyUnitRequested(allHeaders bool) {
	if allHeaders {
		e.setsRequested.Store(true)
	}
	e.keyRequested.Store(true)
}

// answerRequests has the parameter sets go with the key picture that answers a
// PLI or a FIR (RFC 9328 sections 8.1 and 8.2), and after a FIR also at once.
func (e *element) answerRequests() {
	if !e.keyRequested.Load() {
		return
	}
	e.keyRequested.Store(false)
	e.session.Packetizer.RepeatParameterSetsAtKeyframe()
	all := e.setsRequested.Swap(false)
	if all {
		e.session.Packetizer.RepeatParameterSets()
	}
}
