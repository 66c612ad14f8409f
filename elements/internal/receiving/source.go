// Package receiving drives a session.Receiver for gortpsrc and rtpv3csrc. One thread reads all
// sockets, and calls the element's Handler, which gives packets or frames to an Output for each pad:
//
//	sockets → session.Receiver → Handler → Output: [depayloader !] queue
//
// An arrow is a call in Go, and "!" is a link. The queues never make the thread wait, so that
// requests and reports leave on time whatever downstream does.
package receiving

import (
	"math"
	"net"
	"net/netip"
	"sync"

	"gortp/internal/gst"
	"gortp/internal/udp"
	"gortp/sdp"
	"gortp/session"
)

// The properties of both sources.
var (
	SDPLocation = gst.StringProperty(gst.About{
		Name: "sdp-location", Nick: "SDP location", Blurb: "File with the session description",
	}, "").BeforeStart()
	SDP = gst.StringProperty(gst.About{
		Name: "sdp", Nick: "SDP", Blurb: "The session description itself, in place of sdp-location",
	}, "").BeforeStart()
	Address = gst.StringProperty(gst.About{
		Name: "address", Nick: "Address",
		Blurb: "Address to receive packets for (empty = the SDP's if it is a group or this machine's, and else all)",
	}, "").BeforeStart()
	Latency = gst.UintProperty(gst.About{
		Name: "latency", Nick: "Latency", Blurb: "Milliseconds to wait for a packet that is out of order or is being sent again",
	}, 0, math.MaxUint32, 200).BeforeStart()
)

// Source is what the implementation of an element embeds. It is a gst.LiveSource but for Start.
type Source struct {
	*gst.Element

	mu   sync.Mutex
	run  *Run          // nil while stopped
	last gst.Structure // the statistics at the end of the last run
}

// Launch is for Start. It makes a run, for prepare to give it a plan or a way to get one.
func (s *Source) Launch(prepare func(*Run) error) error {
	r, err := newRun(s.Element)
	if err != nil {
		return err
	}
	if err := prepare(r); err != nil {
		r.close()
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.run = r
	r.thread.Go(func() { s.Guard(r.serve) })
	return nil
}

func (s *Source) current() *Run {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.run
}

// SetPlaying implements gst.LiveSource.
func (s *Source) SetPlaying(playing bool) {
	if r := s.current(); r != nil {
		r.resumed.Store(playing)
		r.playing.Store(playing)
		r.poller.Wake()
	}
}

// EndStream implements gst.LiveSource.
func (s *Source) EndStream() {
	if r := s.current(); r != nil {
		r.ending.Store(true)
		r.poller.Wake()
	}
}

// Interrupt implements gst.LiveSource.
func (s *Source) Interrupt() {
	if r := s.current(); r != nil {
		_ = r.poller.Close()
		r.thread.Wait()
	}
}

// Stop closes the sockets, and removes the children and the pads that the run has added.
func (s *Source) Stop() {
	s.Interrupt()
	s.mu.Lock()
	r := s.run
	s.last, s.run = s.readStats(), nil
	s.mu.Unlock()
	if r != nil {
		r.close()
	}
}

// HasDescription reports whether a property names a session description.
func (s *Source) HasDescription() bool {
	return SDPLocation.Get(s.Element) != "" || SDP.Get(s.Element) != ""
}

// Description reads the session description, warns of its faults, and gives what messages call it.
func (s *Source) Description() (description *sdp.Session, name string, err error) {
	path, text := string(SDPLocation.Get(s.Element)), string(SDP.Get(s.Element))
	switch {
	case path == "" && text == "":
		return nil, "", gst.Settings.Errorf("set sdp-location to the SDP file that the sender wrote, or sdp to its text")
	case path != "" && text != "":
		return nil, "", gst.Settings.Errorf("sdp and sdp-location are both set; set only one")
	case text != "":
		name = "the sdp property"
		if description, err = sdp.Parse([]byte(text)); err != nil {
			return nil, "", gst.Settings.Errorf("the sdp property cannot be read: %w", err)
		}
	default:
		name = path
		if description, err = sdp.ReadFile(path); err != nil {
			return nil, "", gst.Reading.Errorf("the SDP at sdp-location cannot be read: %w", err)
		}
	}
	for _, warning := range description.Warnings {
		s.Warn("%s: %v", name, warning)
	}
	return description, name, nil
}

// Host says where the source can listen. Its address property may be a name, as udpsrc's may.
func (s *Source) Host() (host session.Host, err error) {
	if name := Address.Get(s.Element); name != "" {
		if host.Listen, err = udp.Resolve(string(name)); err != nil {
			return host, gst.Settings.Errorf("address=%q is not a known name or an address: %w", name, err)
		}
		return host, nil
	}
	own, _ := net.InterfaceAddrs() // Where a sandbox hides them, no address is known to be local.
	for _, a := range own {
		if prefix, err := netip.ParsePrefix(a.String()); err == nil {
			host.Addresses = append(host.Addresses, prefix.Addr())
		}
	}
	return host, nil
}
