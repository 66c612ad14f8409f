package gortpsrc

import (
	"cmp"
	"errors"
	"io/fs"
	"math"
	"net/netip"
	"os"
	"time"

	"gortp/elements/internal/receiving"
	"gortp/internal/gst"
	"gortp/session"
	"gortp/session/v3csession"
)

const (
	// fileInterval is how often a missing SDP file is looked for. The sender starts as soon as it has written it.
	fileInterval = 10 * time.Millisecond
	// filePatience is how long it may be missing before the bus is told.
	filePatience = 4 * time.Second
	// padPatience is how long after the first stream the others are expected, where no SDP lists them.
	// playbin shows nothing until it knows that no more will come.
	padPatience = 250 * time.Millisecond
)

// reception is the element's state from one start to its stop. It implements receiving.Handler.
type reception struct {
	source  *source
	run     *receiving.Run
	timeout time.Duration // Never for none

	plan *session.Plan // nil while the SDP file is missing
	// described has the streams of the SDP that are no V3C component, in the order of their pads.
	described []*session.Incoming
	streams   map[*session.Incoming]*stream
	volume    *components // nil unless it is a V3C session

	firstPad  time.Duration // when it was added, or Never
	announced bool          // that there will be no more pads
	err       error         // what ends the stream
}

func newReception(s *source, run *receiving.Run) *reception {
	r := &reception{source: s, run: run, streams: map[*session.Incoming]*stream{}, firstPad: session.Never, timeout: session.Never}
	if limit := timeout.Get(s.Element); limit > 0 && limit < math.MaxInt64/2 {
		r.timeout = time.Duration(limit)
	}
	return r
}

// open listens, unless it has to wait for the SDP file.
func (r *reception) open() error {
	if r.lacksFile() {
		return nil
	}
	host, err := r.source.Host()
	if err != nil {
		return err
	}
	if r.source.HasDescription() {
		if err := r.readPlan(host); err != nil {
			return err
		}
		return r.run.Listen(r.plan, session.ReceiverConfig{})
	}
	r.plan = session.OpenPlan(cmp.Or(host.Listen, netip.IPv4Unspecified()), int(port.Get(r.run.Element)))
	if err := r.run.Listen(r.plan, session.ReceiverConfig{}); err != nil {
		return err
	}
	return r.run.Set(port.Name, gst.Int(r.plan.Transports[0].Port))
}

// lacksFile counts an empty file as missing, since a shell makes it before the sender writes it.
func (r *reception) lacksFile() bool {
	path := string(receiving.SDPLocation.Get(r.run.Element))
	if path == "" || receiving.SDP.Get(r.run.Element) != "" {
		return false
	}
	info, err := os.Stat(path)
	return errors.Is(err, fs.ErrNotExist) || err == nil && info.Mode().IsRegular() && info.Size() == 0
}

func (r *reception) readPlan(host session.Host) error {
	description, name, err := r.source.Description()
	if err != nil {
		return err
	}
	var plan *session.Plan
	var volume *v3csession.Plan
	if !v3csession.Describes(description) {
		plan, err = session.NewPlan(description, host)
	} else if volume, err = v3csession.NewPlanWithOthers(description, host); err == nil {
		plan = volume.Plan
	}
	if err == nil {
		err = plan.CheckProtocols()
	}
	if err != nil {
		return gst.Settings.Errorf("%s cannot be received: %w", name, err)
	}
	r.plan = plan
	for _, in := range plan.Streams {
		if volume == nil || volume.ComponentOf(in) == nil {
			r.described = append(r.described, in)
		}
	}
	if volume != nil {
		r.volume, err = newComponents(r.run, volume)
	}
	return err
}

func (r *reception) Begin(in *session.Incoming, f *session.Format) {
	if r.volume.has(in) {
		r.err = cmp.Or(r.err, r.volume.begin(in, f))
		return
	}
	s := r.streams[in]
	if s == nil {
		var err error
		if s, err = r.addStream(in, previewOf(in, f)); err != nil {
			r.err = cmp.Or(r.err, err)
			return
		}
	}
	r.err = cmp.Or(r.err, s.begin(in, f))
}

func (r *reception) Packet(in *session.Incoming, p *session.Packet) {
	if r.err != nil {
		return
	}
	if s := r.streams[in]; s != nil {
		s.take(p)
	} else {
		r.volume.player.Push(in, p)
	}
}

func (r *reception) Left(in *session.Incoming) {
	if s := r.streams[in]; s != nil {
		s.drain()
	} else if r.volume.has(in) {
		r.volume.player.Left(in)
	}
}

// End adds the pads that never had a packet, since a pipeline that waits for them would never end.
func (r *reception) End() {
	for _, s := range r.streams {
		s.drain()
	}
	if r.volume != nil {
		r.volume.end()
	}
	missing := r.described
	if len(r.streams) == 0 && len(missing) == 0 && r.volume == nil {
		missing = []*session.Incoming{nil}
	}
	for _, in := range missing {
		if r.streams[in] == nil {
			_, _ = r.addStream(in, gst.Structure{}) // If the queue is missing, that has been said.
		}
	}
	r.announce()
	r.run.Report()
}

func (r *reception) announce() {
	if !r.announced {
		r.announced = true
		r.run.NoMorePads()
	}
}

func (r *reception) Advance(now time.Duration) (next time.Duration, err error) {
	if r.err != nil {
		return 0, r.err
	}
	next, err = r.checkTimeout(now)
	switch {
	case err != nil:
		return 0, err
	case r.plan == nil:
		if now-r.run.Started() >= filePatience {
			r.run.WarnOnce("Still waiting for the SDP file " + string(receiving.SDPLocation.Get(r.run.Element)) +
				": start the sender, or check sdp-location")
		}
		return now + fileInterval, r.open()
	case !r.announced:
		next = min(next, r.awaitPads(now))
	}
	return next, receiving.Stopped(r.flow())
}

// checkTimeout ends a stream that has come quietly, and fails if none has.
func (r *reception) checkTimeout(now time.Duration) (next time.Duration, err error) {
	if r.timeout == session.Never {
		return session.Never, nil
	}
	last, heard := r.run.LastHeard()
	switch due := max(last, r.run.Started()) + r.timeout; {
	case now < due:
		return due, nil
	case heard:
		return 0, gst.EndOfStream
	}
	return 0, gst.Reading.Errorf("no stream has come within the timeout of %v; check the sender, the port and the firewall", r.timeout)
}

// awaitPads says when all pads are there.
func (r *reception) awaitPads(now time.Duration) (next time.Duration) {
	switch {
	case len(r.described) > 0 || r.volume != nil:
		if len(r.streams) == len(r.described) && r.volume.allExposed() {
			r.announce()
		}
	case len(r.streams) > 0:
		if r.firstPad = min(r.firstPad, now); now < r.firstPad+padPatience {
			return r.firstPad + padPatience
		}
		r.announce()
	}
	return session.Never
}

// flow is nil for as long as any pad is wanted and none has failed, as GstFlowCombiner has it.
func (r *reception) flow() error {
	wanted := !r.announced
	var unwanted error = gst.NotLinked
	for _, out := range r.run.Outputs() {
		switch flow := out.Flow(); {
		case flow == nil:
			wanted = true
		case errors.Is(flow, gst.EndOfStream):
			unwanted = flow
		case !errors.Is(flow, gst.NotLinked):
			return flow
		}
	}
	if wanted {
		return nil
	}
	return unwanted
}
