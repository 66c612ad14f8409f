package rtpvp9pay

import (
	"fmt"

	"gortp/internal/gst"
	"gortp/payload/vp9"
)

var (
	pictureIDMode = gst.EnumProperty(gst.About{
		Name: "picture-id-mode", Nick: "Picture ID mode",
		Blurb: "Width of the picture ID. Without one, no scalability structure is sent",
	}, "VP9PictureIDMode", 2,
		gst.Choice{Value: 0, Nick: "none", Description: "No picture ID"},
		gst.Choice{Value: 1, Nick: "7-bit", Description: "7-bit picture ID"},
		gst.Choice{Value: 2, Nick: "15-bit", Description: "15-bit picture ID"})
	pictureIDOffset = gst.IntProperty(gst.About{
		Name: "picture-id-offset", Nick: "Picture ID offset",
		Blurb: "The first picture ID (-1 = random)",
	}, -1, 0x7fff, -1)
	pictureID = gst.IntProperty(gst.About{
		Name: "picture-id", Nick: "Picture ID",
		Blurb: "The ID of the next picture",
	}, 0, 0x7fff, 0).Computed(func(element gst.Implementation) gst.Int {
		return gst.Int(element.(*payloader).nextID.Load())
	})
	flexibleMode = gst.BoolProperty(gst.About{
		Name: "flexible-mode", Nick: "Flexible mode",
		Blurb: "List each frame's references in its packets. A change applies from the next key frame",
	}, false)
	scalabilityMode = gst.EnumProperty(gst.About{
		Name: "scalability-mode", Nick: "Scalability mode",
		Blurb: "The layers that the stream was encoded with. A change applies from the next key frame",
	}, "VP9ScalabilityMode", 0, modeChoices()...)
	splitSuperframes = gst.BoolProperty(gst.About{
		Name: "split-superframes", Nick: "Split superframes",
		Blurb: "Send each spatial layer by itself, as RFC 9628 requires. Turn off for a receiver that uses rtpvp9depay",
	}, true)
	splitHiddenFrames = gst.BoolProperty(gst.About{
		Name: "split-hidden-frames", Nick: "Split hidden frames",
		Blurb: "Send each hidden frame as a picture of its own, as RFC 9628 requires. Browsers then show only the key frames",
	}, false)
)

// pictureIDModes is indexed by picture-id-mode, whose values are the stock element's.
var pictureIDModes = [...]vp9.PictureIDMode{vp9.PictureIDNone, vp9.PictureID7Bit, vp9.PictureID15Bit}

// modes is indexed by scalability-mode.
var modes = func() []vp9.Mode {
	modes := []vp9.Mode{{}}
	for n := range 9 {
		modes = append(modes, vp9.Mode{SpatialLayers: 1 + n/3, TemporalLayers: 1 + n%3})
	}
	for n := range 6 {
		modes = append(modes, vp9.Mode{SpatialLayers: 2 + n/3, TemporalLayers: 1 + n%3, KeyOnly: true})
	}
	return modes
}()

func modeChoices() (choices []gst.Choice) {
	for i, mode := range modes {
		description := fmt.Sprintf("%d spatial and %d temporal layers", mode.SpatialLayers, mode.TemporalLayers)
		switch {
		case i == 0:
			description = "The stream's spatial layers, and one temporal layer"
		case mode.KeyOnly:
			description += ", with inter-layer prediction in key pictures only"
		}
		choices = append(choices, gst.Choice{Value: gst.Int(i), Nick: mode.String(), Description: description})
	}
	return choices
}
