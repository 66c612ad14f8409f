// Package vvcparse is the parser of raw VVC streams.
//
// Programs use it through elements.Register: its Go names may change.
package vvcparse

import (
	"gortp/elements/internal/nalparse"
	"gortp/internal/bitstream/framer"
	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/vvc"
	"gortp/internal/gst"
)

var format = nalparse.Format{
	Codec: framer.VVC, MediaType: "video/x-h266", Extensions: "266,h266,vvc",
	MP4: &nalparse.MP4{InBand: "vvi1", OutOfBand: "vvc1", ReadRecord: readRecord, WriteRecord: writeRecord},
}

func readRecord(data []byte) (nalu.Framing, [][]byte, error) {
	config, err := vvc.ParseConfig(data)
	return config.Framing, config.Units, err
}

func writeRecord(units [][]byte, complete bool) ([]byte, error) {
	return vvc.Config{Framing: nalu.Length4, Units: units, Complete: complete}.Marshal()
}

// Class is the element.
var Class = format.Class(gst.Class{
	Name: "vvcparse", TypeName: "VvcParse", LongName: "VVC (H.266) parser",
	Description: "Splits a VVC stream into access units, gives them timestamps, and converts to and from the forms of MP4",
})

// Typefinder recognises its files.
var Typefinder = format.Typefinder("gortp-vvc")
