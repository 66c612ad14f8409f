// Package evcparse is the parser of raw EVC streams.
//
// Programs use it through elements.Register: its Go names may change.
package evcparse

import (
	"gortp/elements/internal/nalparse"
	"gortp/internal/bitstream/framer"
	"gortp/internal/gst"
)

var format = nalparse.Format{Codec: framer.EVC, MediaType: "video/x-evc", Extensions: "evc", SampleType: "video/x-gst-fourcc-evc1"}

// Class is the element.
var Class = format.Class(gst.Class{
	Name: "evcparse", TypeName: "EvcParse", LongName: "EVC (MPEG-5) parser",
	Description: "Splits an EVC stream of either byte order into access units and gives them timestamps",
})

// Typefinder recognises its files.
var Typefinder = format.Typefinder("gortp-evc")
