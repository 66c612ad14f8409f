// Package classes adds each format's GStreamer classes to the table in payload/formats.
package classes

import (
	"strings"

	"gortp/elements/evcparse"
	"gortp/elements/internal/vp9layers"
	"gortp/elements/rtpevcdepay"
	"gortp/elements/rtpevcpay"
	"gortp/elements/rtpv3cdepay"
	"gortp/elements/rtpv3cpay"
	"gortp/elements/rtpvp9depay"
	"gortp/elements/rtpvp9pay"
	"gortp/elements/rtpvvcdepay"
	"gortp/elements/rtpvvcpay"
	"gortp/elements/vvcparse"
	"gortp/internal/gst"
	"gortp/payload/formats"
)

type classes struct {
	payloader, depayloader *gst.Class
	// others are its typefinder, parser and meta, as far as it has its own.
	others []gst.Feature
}

var byFormat = map[*formats.Format]classes{
	formats.VVC: {rtpvvcpay.Class, rtpvvcdepay.Class, []gst.Feature{vvcparse.Typefinder, vvcparse.Class}},
	formats.EVC: {rtpevcpay.Class, rtpevcdepay.Class, []gst.Feature{evcparse.Typefinder, evcparse.Class}},
	formats.V3C: {rtpv3cpay.Class, rtpv3cdepay.Class, nil},
	formats.VP9: {rtpvp9pay.Class, rtpvp9depay.Class, []gst.Feature{vp9layers.Meta}},
}

// Features lists what the formats register.
func Features() []gst.Feature {
	var features []gst.Feature
	for _, f := range formats.All {
		features = append(features, byFormat[f].others...)
		features = append(features, byFormat[f].payloader, byFormat[f].depayloader)
	}
	return features
}

// PayloaderInput gives the caps that a format's payloader takes.
func PayloaderInput(f *formats.Format) string { return byFormat[f].payloader.Pads[0].Caps }

// Payloader names the element that sends a format: gortp's, or else GStreamer's own.
func Payloader(d *formats.Description) string {
	if f := formats.Find(d.Encoding); f != nil {
		return byFormat[f].payloader.Name
	}
	return "rtp" + strings.ToLower(d.Encoding) + "pay"
}

// Depayloader names gortp's element that receives a format.
func Depayloader(f *formats.Format) string { return byFormat[f].depayloader.Name }
