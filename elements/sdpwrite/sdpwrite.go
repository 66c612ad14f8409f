// Package sdpwrite is the element that writes the SDP file of a pipeline's RTP streams.
//
// Programs use it through elements.Register: its Go names may change.
package sdpwrite

import (
	"cmp"
	"math"
	"path/filepath"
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
		Name: "location", Nick: "File location", Blurb: "SDP file to write when the caps are known, and again when they change. Several sdpwrite in a pipeline may share one",
	}, "").BeforeStart()
	host = gst.StringProperty(gst.About{
		Name: "host", Nick: "Host", Blurb: "Address that the stream goes to (empty = that of the UDP sink downstream)",
	}, "").BeforeStart()
	port = gst.IntProperty(gst.About{
		Name: "port", Nick: "Port", Blurb: "Port that the stream goes to (0 = that of the UDP sink downstream)",
	}, 0, math.MaxUint16, 0).BeforeStart()
)

const typeName = "SdpWrite"

// Class describes the element.
var Class = &gst.Class{
	Name: "sdpwrite", TypeName: typeName, LongName: "SDP file writer", Klass: "Filter/Network/RTP",
	Description: "Passes RTP packets on and writes the SDP file that a receiver needs",
	Pads:        gst.SinkAndSrc("application/x-rtp", "application/x-rtp"),
	Properties:  []gst.Property{location, host, port},
	Base:        gst.OnElement(newWriter),
}

type writer struct {
	element   *gst.Element
	sink, src gst.Pad
	programme *programme // from Start to Stop
	version   uint64     // of the file at the last Stop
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
	pipeline := w.element.Pipeline()
	defer pipeline.Unref()
	w.programme = join(programmeKey{pipeline, pathOf(w.element.Object)}, w.version)
	return nil
}

func (w *writer) Stop() {
	if w.programme != nil {
		w.version = w.programme.leave(w)
		w.programme = nil
	}
}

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

	if _, err := (&sdp.Session{Media: []sdp.Media{m}}).Marshal(); err != nil {
		return gst.Settings.Errorf("%w: set the host property to an address or a host name", err)
	}
	w.element.Debug("%s is to have %s port %d", w.programme.key.path, m.Connection.Host, m.Port)
	return w.programme.describe(w, m, w.countStreams())
}

// countStreams counts the pipeline's writers of this file, some of which may not have started.
func (w *writer) countStreams() (count int) {
	pipeline := w.element.Pipeline()
	defer pipeline.Unref()
	for element := range pipeline.Elements {
		if element.IsA("GstGoRtp"+typeName) && pathOf(element) == w.programme.key.path {
			count++
		}
	}
	return count
}

// pathOf gives a writer's location in one spelling.
func pathOf(element gst.Object) string {
	path, _ := element.Get(location.Name).(gst.String)
	if absolute, err := filepath.Abs(string(path)); err == nil {
		return absolute
	}
	return string(path)
}

func (w *writer) destination() (sdp.Connection, int) {
	ownHost := string(host.Get(w.element))
	ownPort := int(port.Get(w.element))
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
