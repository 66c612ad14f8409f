package vp9layers

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"gortp/internal/gst"
	"gortp/payload/vp9"
)

const (
	temporalID = iota
	switchingUp
	spatialLayers
	interLayer
)

// Meta carries a vp9.Layers on a buffer.
var Meta = &gst.CustomMeta{
	Name: "GstGoRtpVP9LayersMeta",
	Tag:  "vp9",
	Numbers: []gst.MetaField{
		temporalID:    {Name: "temporal-id"},
		switchingUp:   {Name: "switching-up", Boolean: true},
		spatialLayers: {Name: "spatial-layers"},
		interLayer:    {Name: "inter-layer"},
	},
	Text: "picture-group",
}

// Attach puts layers on a buffer.
func Attach(b gst.Buffer, l *vp9.Layers) {
	values := gst.MetaValues{Text: formatGroup(l.Group)}
	for i, n := range [...]uint32{
		temporalID: uint32(l.Temporal), switchingUp: 0, spatialLayers: uint32(l.Spatial), interLayer: uint32(l.InterLayer),
	} {
		values.Numbers[i] = n
		values.Present[i] = true
	}
	if l.SwitchingUp {
		values.Numbers[switchingUp] = 1
	}
	Meta.Add(b, &values)
}

// Read fills l from a buffer's meta, and reports whether there is a valid one.
func Read(b gst.Buffer, l *vp9.Layers) (bool, error) {
	values, ok := Meta.Read(b)
	if !ok {
		return false, nil
	}
	if !values.Present[temporalID] {
		return false, errors.New("it has no temporal-id")
	}
	n := &values.Numbers
	for i, limit := range [...]uint32{temporalID: 7, switchingUp: math.MaxUint32, spatialLayers: 0xff, interLayer: 0xff} {
		if n[i] > limit {
			return false, fmt.Errorf("its %s is %d, and the range is 0 to %d", Meta.Numbers[i].Name, int32(n[i]), limit)
		}
	}
	group, err := parseGroup(l.Group[:0], values.Text)
	*l = vp9.Layers{Temporal: uint8(n[temporalID]), SwitchingUp: n[switchingUp] != 0, Group: group}
	if values.Present[interLayer] {
		l.Spatial = vp9.LayerSet(n[spatialLayers])
		l.InterLayer = vp9.LayerSet(n[interLayer])
	}
	return err == nil, err
}

// formatGroup writes each picture as its temporal layer, "u" if it is a switching
// point, and a colon before each P_DIFF, as in "0u:2 1u:1".
func formatGroup(group []vp9.GroupPicture) string {
	var text []byte
	for i, picture := range group {
		if i > 0 {
			text = append(text, ' ')
		}
		text = append(text, '0'+picture.Temporal)
		if picture.SwitchingUp {
			text = append(text, 'u')
		}
		for _, diff := range picture.Diffs {
			if diff != 0 {
				text = strconv.AppendUint(append(text, ':'), uint64(diff), 10)
			}
		}
	}
	return string(text)
}

func parseGroup(group []vp9.GroupPicture, text string) ([]vp9.GroupPicture, error) {
	for item := range strings.FieldsSeq(text) {
		picture, ok := parsePicture(item)
		if !ok || len(group) == 0 && picture.Temporal != 0 || len(group) == math.MaxUint8 {
			return nil, fmt.Errorf(`its picture-group has %.20q; write 1 to 255 pictures from layer 0 on, as in "0u:2 1u:1"`, item)
		}
		group = append(group, picture)
	}
	return group, nil
}

func parsePicture(item string) (picture vp9.GroupPicture, ok bool) {
	parts := strings.SplitN(item, ":", 1+len(picture.Diffs))
	parts[0], picture.SwitchingUp = strings.CutSuffix(parts[0], "u")
	temporal, err := strconv.ParseUint(parts[0], 10, 3)
	if err != nil {
		return picture, false
	}
	picture.Temporal = uint8(temporal)
	for i, part := range parts[1:] {
		diff, err := strconv.ParseUint(part, 10, 8)
		if err != nil || diff == 0 {
			return picture, false
		}
		picture.Diffs[i] = uint8(diff)
	}
	return picture, true
}
