package wire

import (
	"errors"
	"math"

	"github.com/pion/rtp"

	"gortp/internal/bitstream/nalu"
	"gortp/payload"
)

// Inspector reads single packets of one session. It keeps no state, so it is
// safe for concurrent use.
type Inspector struct {
	syntax Syntax
	opens  PictureOpener
}

// ErrNoInspector is the error of a zero Inspector.
var ErrNoInspector = errors.New("no payload format: use NewInspector of the package vvc, evc or v3c")

// PictureOpener reads the start of a slice or a picture header. It reports
// whether that is the first such unit of its picture, and whether the unit's
// body calls the picture a key picture.
type PictureOpener func(kind nalu.Kind, body []byte) (opens, key bool)

// EverySlice is the PictureOpener of a codec that does not mark a picture's first slice.
func EverySlice(nalu.Kind, []byte) (opens, key bool) { return true, false }

// NewInspector makes an Inspector.
func NewInspector(syntax Syntax, opens PictureOpener) *Inspector {
	return &Inspector{syntax: syntax, opens: opens}
}

// SyntaxOf gives an Inspector's syntax. It is no method, since those are public.
func SyntaxOf(i *Inspector) *Syntax { return &i.syntax }

// Inspect tells what a packet holds, and allocates nothing. With an error, it
// describes the units before the damage.
func (i *Inspector) Inspect(p *rtp.Packet) (payload.PacketInfo, error) {
	var info payload.PacketInfo
	if i.syntax.Format == nil {
		return info, ErrNoInspector
	}
	if len(p.Payload) == 0 {
		return info, nil
	}
	var (
		piece        Piece
		all, slices  = noLayers, noLayers
		pictureKinds uint32
	)
	pieces := i.syntax.ReadPieces(p.Payload)
	for pieces.Next(&piece) {
		all.lower(i.syntax.Format, piece.Header)
		kind := i.syntax.Kind(piece.Header)
		if !kind.IsSlice() && kind != nalu.PictureHeader {
			continue
		}
		slices.lower(i.syntax.Format, piece.Header)
		if kind.IsSlice() {
			pictureKinds |= 1 << kind
		}
		if piece.Start {
			opens, key := i.opens(kind, piece.Body)
			info.StartsFrame = info.StartsFrame || opens
			info.Key = info.Key || key
		}
	}
	if all == noLayers {
		return info, pieces.Err()
	}
	if slices != noLayers {
		all = slices
	}
	info.HasLayers = true
	info.Temporal = all.temporal
	info.Spatial = all.layer
	info.EndsFrame = p.Marker || pieces.Structure() == Fragment && piece.End && p.Payload[nalu.HeaderSize]&i.syntax.PictureEnd != 0
	if pictureKinds != 0 {
		info.Key = pictureKinds&^(1<<nalu.IntraSlice|1<<nalu.RefreshSlice) == 0
	}
	info.TemporalSwitch = pictureKinds == 1<<nalu.SwitchSlice
	info.SpatialSwitch = info.Key && info.Spatial > 0
	return info, pieces.Err()
}

// lowestLayers is the lowest sublayer and the lowest layer among some units.
type lowestLayers struct{ temporal, layer uint8 }

var noLayers = lowestLayers{math.MaxUint8, math.MaxUint8}

func (l *lowestLayers) lower(f *Format, h nalu.Header) {
	l.temporal = min(l.temporal, f.TemporalID(h))
	l.layer = min(l.layer, f.Layer.Get(h))
}
