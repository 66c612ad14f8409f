// Package sdpwrite is the element that writes the SDP file of an RTP stream.
package sdpwrite

import (
	"cmp"
	"math"
	"reflect"
	"strconv"
	"strings"

	"gortp/elements/internal/sdpcaps"
	"gortp/internal/gst"
	"gortp/sdp"
)

// What is written where neither a property nor a UDP sink says otherwise.
const (
	defaultHost = "127.0.0.1"
	defaultPort = 5004
)

var (
	location = gst.StringProperty(gst.About{
		Name: "location", Nick: "File location", Blurb: "SDP file to write when the caps are known, and again when they change",
	}, "").BeforeStart()
	host = gst.StringProperty(gst.About{
		Name: "host", Nick: "Host", Blurb: "Address that the stream goes to (empty = that of the UDP sink downstream)",
	}, "").BeforeStart()
	port = gst.IntProperty(gst.About{
		Name: "port", Nick: "Port", Blurb: "Port that the stream goes to (0 = that of the UDP sink downstream)",
	}, 0, math.MaxUint16, 0).BeforeStart()
)

// Class describes the element.
var Class = &gst.Class{
	Name: "sdpwrite", TypeName: "SdpWrite", LongName: "SDP file writer", Klass: "Filter/Network/RTP",
	Description: "Passes RTP packets on and writes the SDP file that a receiver needs",
	Pads:        gst.SinkAndSrc("application/x-rtp", "application/x-rtp"),
	Properties:  []gst.Property{location, host, port},
	Base:        gst.OnElement(newWriter),
}

type writer struct {
	element   *gst.Element
	sink, src gst.Pad
	written   sdp.Session
}

func newWriter(e *gst.Element) *writer {
	w := &writer{element: e}
	w.sink, w.src = e.AddPassthroughPads(w.event)
	return w
}

func (w *writer) Start() error {
	if location.Get(w.element) == "" {
		return gst.Settings.Errorf("no SDP file is named: set the location property")
	}
	return nil
}

func (w *writer) Stop() { w.written.Media = nil }

func (w *writer) event(e gst.Event) bool {
	if e.Type() == gst.EventCaps {
		if err := w.write(e.Caps()); err != nil {
			w.element.Fail(err)
			return false
		}
	}
	return w.sink.DefaultEvent(e)
}

func (w *writer) write(caps gst.Structure) error {
	m, warnings, err := sdpcaps.Media(sdpcaps.Text(caps))
	if err != nil {
		return gst.Negotiation.Errorf("the stream cannot be described: %w; put sdpwrite after a payloader, or give it full caps", err)
	}
	for _, warning := range warnings {
		w.element.Warn("In the SDP file, %v", warning)
	}
	m.Connection, m.Port = w.destination()

	next := sdp.Session{Version: w.written.Version + 1, Media: []sdp.Media{m}}
	if reflect.DeepEqual(next.Media, w.written.Media) {
		return nil
	}
	if _, err := next.Marshal(); err != nil {
		return gst.Settings.Errorf("%w: set the host property to an address or a host name", err)
	}
	path := string(location.Get(w.element))
	if err := next.WriteFile(path); err != nil {
		return gst.Writing.Errorf("the SDP file cannot be written (%w): set location to a file in a folder that can be written", err)
	}
	w.element.Debug("wrote %s for %s port %d", path, m.Connection.Host, m.Port)
	w.written = next
	return nil
}

func (w *writer) destination() (sdp.Connection, int) {
	ownHost, ownPort := string(host.Get(w.element)), int(port.Get(w.element))
	sinkHost, sinkPort, ttl := w.udpSink()
	if ownHost == "" && sinkHost != "" {
		// A name can have several addresses, and FFmpeg reads no names.
		if address, err := gst.Resolve(sinkHost); err == nil {
			sinkHost = address
		}
	}
	c := sdp.Connection{Host: cmp.Or(ownHost, sinkHost, defaultHost), TTL: ttl}
	number := cmp.Or(ownPort, sinkPort, defaultPort)
	if ownPort == 0 && sinkPort == 0 {
		w.element.Warn("No UDP sink with a destination is downstream, so the SDP file says %s port %d: set the host and port properties", c.Host, number)
	}
	return c, number
}

// udpSink finds the first client of the nearest udpsink or multiudpsink.
func (w *writer) udpSink() (host string, port int, ttl uint8) {
	for element := range w.src.Downstream {
		if !element.IsA("GstMultiUDPSink") {
			continue
		}
		clients, _ := element.Get("clients").(gst.String)
		hops, _ := element.Get("ttl-mc").(gst.Int)
		client, _, _ := strings.Cut(string(clients), ",")
		if colon := strings.LastIndex(client, ":"); colon > 0 {
			port, _ = strconv.Atoi(client[colon+1:])
			return client[:colon], port, uint8(hops)
		}
	}
	return "", 0, 1
}
