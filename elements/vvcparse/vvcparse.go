// Package vvcparse is the parser of raw VVC streams.
package vvcparse

import (
	"gortp/elements/internal/nalparse"
	"gortp/internal/bitstream/framer"
	"gortp/internal/gst"
)

var format = nalparse.Format{Codec: framer.VVC, MediaType: "video/x-h266", Extensions: "266,h266,vvc"}

// Class is the element.
var Class = format.Class(gst.Class{
	Name: "vvcparse", TypeName: "VvcParse", LongName: "VVC (H.266) parser",
	Description: "Splits a VVC byte stream into access units and gives them timestamps",
})

// Typefinder recognises its files.
var Typefinder = format.Typefinder("gortp-vvc")
