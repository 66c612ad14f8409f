package vp9_test

import (
	"fmt"
	"reflect"
	"slices"
	"testing"

	"gortp/payload"
	"gortp/payload/vp9"
	"gortp/test/kit/vp9test"
)

// framesWhere picks a layered sample's frames by the encoder's table.
func framesWhere(t *testing.T, name string, keep func(vp9test.Layer) bool) (frames [][]byte) {
	t.Helper()
	all := vp9test.Frames(t, vp9test.Sample(t, name)...)
	for i, l := range vp9test.Layers(t, name) {
		if keep(l) {
			frames = append(frames, all[i])
		}
	}
	return frames
}

func TestOperatingPoints(t *testing.T) {
	for _, name := range []string{"l3t3", "l3t3-key"} {
		eachMode(t, name, func(t *testing.T, flexible bool) {
			superframes := vp9test.Sample(t, name)
			all := packetize(t, &vp9.Packetizer{Mode: modes[name], Flexible: flexible}, superframes)
			for point := range 9 {
				limit := vp9.Limit{SpatialLayers: point/3 + 1, TemporalLayers: point%3 + 1}
				thin := packetize(t, &vp9.Packetizer{Mode: modes[name], Flexible: flexible, Limit: limit}, superframes)
				for _, f := range readWire(t, thin) {
					if top := limit.SpatialLayers - 1; f.marker() != (int(f.SID) == top) || f.V && int(f.NS) != top {
						t.Fatalf("%+v: marker %v with %+v", limit, f.marker(), f.VP9Packet)
					}
				}
				bySender := receiver{Depacketizer: vp9.Depacketizer{WaitForKeyframe: true}}
				byReceiver := receiver{Depacketizer: vp9.Depacketizer{WaitForKeyframe: true, Limit: limit}}
				got := bySender.push(thin...).finish()
				vp9test.Equal(t, byReceiver.push(all...).finish(), got)
				if n := bySender.requests + byReceiver.requests; n > 0 {
					t.Errorf("%+v: %d key frame requests", limit, n)
				}
				checkSizeAndRate(t, &byReceiver, limit)
			}
		})
	}
}

func checkSizeAndRate(t *testing.T, r *receiver, limit vp9.Limit) {
	t.Helper()
	pictures := vp9test.Decode(t, r.finish())
	size := vp9.Size{Width: 40 << limit.SpatialLayers, Height: 30 << limit.SpatialLayers}
	if len(pictures) != 15<<(limit.TemporalLayers-1) {
		t.Fatalf("%+v: %d pictures", limit, len(pictures))
	}
	for i, p := range pictures {
		if f := r.frames[i]; (vp9.Size{Width: p.Width, Height: p.Height}) != size || f.Format.Size != size || f.Discontinuous {
			t.Fatalf("%+v: picture %d is %+v, given as %+v", limit, i, p, f.Format)
		}
	}
}

func TestLimitsChangeAtSwitchingPoints(t *testing.T) {
	limits := map[int]vp9.Limit{5: {SpatialLayers: 1, TemporalLayers: 1}, 10: {}, 41: {SpatialLayers: 2, TemporalLayers: 2}, 47: {SpatialLayers: 2}}
	eachMode(t, "l3t3", func(t *testing.T, flexible bool) {
		want := framesWhere(t, "l3t3", func(l vp9test.Layer) bool {
			n := l.Picture
			thinned := n >= 5 && n < 32 && l.Spatial > 0 || n >= 5 && n < 12 && l.Temporal > 0 ||
				n >= 41 && l.Spatial > 1 || n >= 41 && n < 48 && l.Temporal > 1
			return !thinned
		})
		sender := vp9.Packetizer{Mode: l3t3, Flexible: flexible, MaxPayload: 500}
		full := sender
		r := receiver{Depacketizer: vp9.Depacketizer{WaitForKeyframe: true}}
		var thin, all payload.Batch
		for i, data := range vp9test.Sample(t, "l3t3") {
			if limit, ok := limits[i]; ok {
				sender.Limit, r.Limit = limit, limit
			}
			all.Reset()
			if sender.Packetize(&thin, data, at(i)) != nil || full.Packetize(&all, data, at(i)) != nil {
				t.Fatal("not sent")
			}
			before := r.requests
			if r.push(all.Packets...); r.requests > before && (i < 10 || i >= 32) {
				t.Errorf("picture %d asked for a key frame", i)
			}
		}
		if r.requests == 0 {
			t.Error("the spatial layers were wanted back, and no key frame was asked for")
		}
		vp9test.Equal(t, vp9test.Frames(t, r.finish()...), want)
		vp9test.Equal(t, depacketize(thin.Packets), r.finish())
		vp9test.Decode(t, r.finish())
	})
}

func TestSpatialLayerIsAddedAtAFrameWithoutP(t *testing.T) {
	r := receiver{Depacketizer: vp9.Depacketizer{Limit: vp9.Limit{SpatialLayers: 1}, WaitForKeyframe: true}}
	packets := script("bc 00 00"+keyFrame, "bc 00 03"+interFrame+"M", "/",
		"fc 01 00 02"+interFrame, "fc 01 03 02"+interFrame+"M", "/",
		"fc 02 00 02"+interFrame, "bc 02 03"+interFrame+"M")
	r.push(packets[:2]...).Limit = vp9.Limit{}
	var got []vp9.LayerSet
	for _, f := range r.push(packets[2:]...).frames {
		got = append(got, f.Layers.Spatial)
	}
	if !slices.Equal(got, []vp9.LayerSet{1, 1, 3}) {
		t.Errorf("layers %b", got)
	}
}

// relay depacketizes and packetizes again, with no mode of its own.
func relay(t *testing.T, r *receiver, p *vp9.Packetizer) []wireFrame {
	t.Helper()
	var batch payload.Batch
	p.MaxPayload, p.OnWarning = 500, func(err error) { t.Error(err) }
	for _, f := range r.frames {
		if err := p.PacketizeLayers(&batch, f.Data, at(int(f.Timestamp/ticksPerPicture)), &f.Layers); err != nil {
			t.Fatal(err)
		}
	}
	return readWire(t, batch.Packets)
}

func TestRelayKeepsTheLayers(t *testing.T) {
	for name, mode := range modes {
		eachMode(t, name, func(t *testing.T, flexible bool) {
			for _, limit := range []vp9.Limit{{}, {SpatialLayers: 2, TemporalLayers: 2}} {
				first, second := vp9.Packetizer{Mode: mode, Flexible: flexible, Limit: limit}, vp9.Packetizer{Flexible: flexible}
				second.SetPictureID(first.PictureID())
				packets := packetize(t, &first, vp9test.Sample(t, name))
				want, got := readWire(t, packets), relay(t, new(receiver).push(packets...), &second)
				if len(got) != len(want) {
					t.Fatalf("%d frames, want %d", len(got), len(want))
				}
				for i, f := range got {
					w := want[i]
					f.TL0PICIDX += want[0].TL0PICIDX - got[0].TL0PICIDX
					if limit != (vp9.Limit{}) {
						w.Z = f.Z                          // the relay has no higher layer
						if flexible || f.picture() >= 32 { // and leaves gaps in its picture IDs only within a group
							w.PictureID, w.PDiff = f.PictureID, f.PDiff
						}
					}
					if !reflect.DeepEqual(f.VP9Packet, w.VP9Packet) {
						f.Payload, w.Payload = nil, nil
						t.Fatalf("frame %d is\n%+v, want\n%+v", i, f.VP9Packet, w.VP9Packet)
					}
				}
			}
		})
	}
}

func TestGivenLayersThatLeaveThePatternWithdrawIt(t *testing.T) {
	var batch payload.Batch
	mismatches := 0
	p := vp9.Packetizer{Mode: l1t3, MaxPayload: 10000, OnWarning: func(error) { mismatches++ }}
	for i, data := range vp9test.Sample(t, "l1t3")[:4] {
		if err := p.PacketizeLayers(&batch, data, at(i), &vp9.Layers{Temporal: uint8(i % 2)}); err != nil {
			t.Fatal(err)
		}
	}
	got := ""
	for _, f := range readWire(t, batch.Packets) {
		got += fmt.Sprint(f.TID, f.V, f.NG, ";")
	}
	if got != "0 true 4;1 false 0;0 true 0;1 false 0;" || mismatches != 1 {
		t.Errorf("TID, V and N_G are %s with %d mismatches", got, mismatches)
	}
}

func TestLayersLeftOutByTheEncoderAreFoundBySize(t *testing.T) {
	superframes := vp9test.Sample(t, "l3t3-key")[:2]
	superframes[1] = vp9test.Frames(t, superframes[1])[2]
	if f := readWire(t, packetize(t, &vp9.Packetizer{}, superframes))[3]; f.SID != 2 || f.D || !f.marker() {
		t.Errorf("%+v", f.VP9Packet)
	}
}

// The lower layers of an L3T3 stream are a stream of each smaller mode.
func TestEveryMode(t *testing.T) {
	for name, full := range map[string]vp9.Mode{"l3t3": l3t3, "l3t3-key": l3t3Key} {
		for point := range 9 {
			mode := vp9.Mode{SpatialLayers: 1 + point/3, TemporalLayers: 1 + point%3, KeyOnly: full.KeyOnly && point >= 3}
			thinner := vp9.Packetizer{Mode: full, Limit: vp9.Limit{SpatialLayers: mode.SpatialLayers, TemporalLayers: mode.TemporalLayers}}
			superframes := depacketize(packetize(t, &thinner, vp9test.Sample(t, name)))
			layers := slices.DeleteFunc(vp9test.Layers(t, name), func(l vp9test.Layer) bool {
				return l.Spatial >= mode.SpatialLayers || l.Temporal >= mode.TemporalLayers
			})
			eachMode(t, name+" as "+mode.String(), func(t *testing.T, flexible bool) {
				p := vp9.Packetizer{Mode: mode, Flexible: flexible, OnWarning: func(err error) { t.Error(err) }}
				checkReferences(t, readWire(t, packetize(t, &p, superframes)), layers)
			})
		}
	}
}

// checkReferences wants the encoder's layers, and no P_DIFF to a higher one.
func checkReferences(t *testing.T, wire []wireFrame, layers []vp9test.Layer) {
	t.Helper()
	if len(wire) != len(layers) {
		t.Fatalf("%d frames, want %d", len(wire), len(layers))
	}
	var temporal []uint8 // of each picture so far
	for i, f := range wire {
		if int(f.SID) != layers[i].Spatial || int(f.TID) != layers[i].Temporal {
			t.Fatalf("frame %d has SID %d and TID %d, want %+v", i, f.SID, f.TID, layers[i])
		}
		temporal = append(temporal[:f.picture()], f.TID)
		diffs := f.PDiff
		if group := wire[0].PGPDiff; !f.F && f.P {
			diffs = group[f.picture()%len(group)]
		}
		if f.P == (len(diffs) == 0) || slices.ContainsFunc(diffs, func(diff uint8) bool { return temporal[f.picture()-int(diff)] > f.TID }) {
			t.Fatalf("frame %d has P=%v and refers to %v, after the layers %v", i, f.P, diffs, temporal)
		}
	}
}
