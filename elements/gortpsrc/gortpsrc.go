// Package gortpsrc is the element that receives a whole RTP session, and gives each stream a pad.
//
// Programs use it through elements.Register: its Go names may change.
package gortpsrc

import (
	"cmp"
	"fmt"
	"math"
	"net"
	"net/url"
	"strconv"
	"strings"

	"gortp/elements/internal/common"
	"gortp/elements/internal/receiving"
	"gortp/elements/internal/v3ccaps"
	"gortp/internal/gst"
	"gortp/payload/formats"
)

const (
	scheme         = "gortp"
	streamTemplate = "src_%u"
	rtpType        = "application/x-rtp"
	defaultPort    = 5004
	allAddresses   = "0.0.0.0"
)

var (
	port = gst.IntProperty(gst.About{
		Name: "port", Nick: "Port", Blurb: "The port to receive packets on, without an SDP (0 = allocate)",
	}, 0, math.MaxUint16, defaultPort).BeforeStart()
	timeout = gst.Uint64Property(gst.About{
		Name: "timeout", Nick: "Timeout", Blurb: "End the stream after this many nanoseconds without a packet (0 = never)",
	}, 0, math.MaxUint64, 0).BeforeStart()
	waitForKeyframe = gst.BoolProperty(common.WaitForKeyframe.About, true).BeforeStart()
)

// Class is the element's class.
var Class = &gst.Class{
	Name: "gortpsrc", TypeName: "Src", Protocol: scheme,
	LongName: "RTP session receiver", Klass: "Source/Network/RTP",
	Description: "Receives an RTP session over UDP, with retransmission and feedback, and gives frames of VVC, EVC, VP9 and V3C",
	Pads: append([]gst.PadTemplate{{Name: streamTemplate, Direction: gst.Src, Presence: gst.Sometimes, Caps: streamCaps()}},
		v3ccaps.Components(gst.Src, gst.Sometimes)...),
	Properties: []gst.Property{
		receiving.SDPLocation, receiving.SDP, receiving.Address, port, receiving.Latency, common.MulticastIface,
		timeout, waitForKeyframe, receiving.PayloadStats, common.StatsInterval,
	},
	Base: gst.OnLiveSource(func(e *gst.Element) *source { return &source{receiving.Source{Element: e}} }),
}

func streamCaps() string {
	var types []string
	for _, f := range formats.All {
		types = append(types, f.MediaType)
	}
	return strings.Join(append(types, rtpType), "; ")
}

type source struct{ receiving.Source }

func (s *source) Start() error {
	return s.Launch(func(run *receiving.Run) error {
		r := newReception(s, run)
		run.Handler = r
		return r.open()
	})
}

// URI implements gst.URIHandler.
func (s *source) URI() string {
	host := cmp.Or(string(receiving.Address.Get(s.Element)), allAddresses)
	return (&url.URL{Scheme: scheme, Host: net.JoinHostPort(host, strconv.Itoa(int(port.Get(s.Element))))}).String()
}

// SetURI implements gst.URIHandler. Either part may be left out, as in gortp://:5006.
func (s *source) SetURI(uri string) error {
	refusal := fmt.Errorf("%q is not of the form gortp://ADDRESS:PORT", uri)
	u, err := url.Parse(uri)
	if err != nil || u.Opaque != "" || u.User != nil || u.RawQuery != "" || strings.Trim(u.Path, "/") != "" {
		return refusal
	}
	number, err := strconv.ParseUint(cmp.Or(u.Port(), strconv.Itoa(defaultPort)), 10, 16)
	if err != nil {
		return refusal
	}
	return cmp.Or(s.Set(receiving.Address.Name, gst.String(u.Hostname())), s.Set(port.Name, gst.Int(number)))
}
