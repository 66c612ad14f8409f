// Package api_test tries the public packages as a programmer does who has not
// read their comments.
package api_test

import (
	"errors"
	"reflect"
	"testing"

	"github.com/pion/rtp"

	"gortp/internal/bitstream/nalu"
	"gortp/payload"
	"gortp/payload/evc"
	"gortp/payload/forward"
	"gortp/payload/nal"
	"gortp/payload/v3c"
	"gortp/payload/vp9"
	"gortp/payload/vvc"
	"gortp/sdp"
	"gortp/test/kit/naltest"
)

// values gives a new zero value of each public type that has methods, and what
// each constructor makes.
func values() []any {
	return []any{
		new(payload.Batch), new(payload.ParameterError), new(payload.Parameters), new(payload.Reason), new(payload.Scratch),
		new(nal.Packetizer), new(nal.Depacketizer), new(nal.Inspector), new(nal.Params),
		nal.NewPacketizer(nil), nal.NewDepacketizer(nil),
		new(vvc.Params), vvc.NewPacketizer(), vvc.NewDepacketizer(), vvc.NewInspector(vvc.Params{}),
		new(evc.Params), evc.NewPacketizer(), evc.NewDepacketizer(), evc.NewInspector(evc.Params{}),
		new(v3c.Params), v3c.NewPacketizer(), v3c.NewDepacketizer(), v3c.NewInspector(v3c.Params{}), new(v3c.UnitHeader), new(v3c.UnitType),
		new(vp9.Params), new(vp9.Packetizer), new(vp9.Depacketizer), new(vp9.Descriptor), new(vp9.Structure), new(vp9.Flags),
		new(vp9.LRR), new(vp9.RPSI), new(vp9.LayerSet), new(vp9.Mode),
		new(forward.Filter), forward.NewVP9(), new(forward.Port), forward.NewPort(forward.NewVP9),
		new(sdp.Endpoint), new(sdp.Session), new(sdp.Media), new(sdp.Format), new(sdp.Connection), new(sdp.Direction),
		new(sdp.LineError), new(sdp.Agreement),
	}
}

var functions = []any{
	forward.NewPort, forward.NewNAL, forward.NewVVC, forward.NewEVC, forward.NewV3C,
	vvc.MaxPictureRate, evc.MaxPictureRate,
	payload.ParseParameters, nal.ParseParams, sdp.Parse, sdp.Incoming,
	vvc.ParseParams, vvc.Describe, vvc.Inspect, evc.ParseParams, evc.Describe, evc.Inspect,
	v3c.ParseParams, v3c.Describe, v3c.Inspect, v3c.ParseUnitHeader, vp9.ParseParams, vp9.Describe, vp9.Inspect,
}

// call passes zero values, or for a pointer one to a zero value. A byte slice is data.
func call(t *testing.T, name string, f reflect.Value, data []byte) {
	t.Helper()
	defer func() {
		if problem := recover(); problem != nil {
			t.Errorf("%s with the data %x panics: %v", name, data, problem)
		}
	}()
	var args []reflect.Value
	for in := range f.Type().Ins() {
		switch {
		case in == reflect.TypeFor[[]byte]():
			args = append(args, reflect.ValueOf(data))
		case in == reflect.TypeFor[*rtp.Packet]():
			args = append(args, reflect.ValueOf(&rtp.Packet{Header: rtp.Header{Marker: true}, Payload: data}))
		case in.Kind() == reflect.Pointer:
			args = append(args, reflect.New(in.Elem()))
		default:
			args = append(args, reflect.Zero(in))
		}
	}
	if f.Type().IsVariadic() {
		args = args[:len(args)-1]
	}
	f.Call(args)
}

func TestNoZeroValuePanics(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, data := range [][]byte{nil, {0, 0x41, 0x80, 1}, {0, 0, 0, 1, 0, 0x41, 0x80}, {0, 0, 0, 3, 4, 1, 0x80}, {0x88}} {
		for i, value := range values() {
			for method := range reflect.TypeOf(value).Methods() {
				fresh := reflect.ValueOf(values()[i])
				call(t, fresh.Type().String()+"."+method.Name, fresh.Method(method.Index), data)
			}
		}
		for _, f := range functions {
			call(t, reflect.TypeOf(f).String(), reflect.ValueOf(f), data)
		}
	}
}

func TestZeroLimitsAreTheDefaults(t *testing.T) {
	naltest.Each(t, naltest.All, func(t *testing.T, f *naltest.Format) {
		unit := f.Unit(nalu.IntraSlice, 5000, 1)
		p := f.NewPacketizer()
		p.MaxPayload = 0
		var batch payload.Batch
		if err := p.Packetize(&batch, f.Framing.Append(nil, unit), payload.Timing{}); err != nil {
			t.Fatal(err)
		}
		if size := len(batch.Packets[0].Payload); size != payload.DefaultMaxPayload {
			t.Errorf("a payload of %d bytes", size)
		}

		d := f.NewDepacketizer()
		d.MaxUnitSize = 0
		d.MaxFrameSize = 0
		d.DepackBufCap = 0
		d.Memory = nil
		for i := range batch.Packets {
			d.Push(&batch.Packets[i], payload.Timing{})
		}
		d.Flush()
		if stats := d.Stats(); stats.Frames != 1 || stats.Units != 1 {
			t.Errorf("%+v", stats)
		}
	})
}

func TestWhatIsMissingIsNamed(t *testing.T) {
	data := []byte{0, 0, 1, 0, 0x41, 0x80}
	if err := new(nal.Packetizer).Packetize(&payload.Batch{}, data, payload.Timing{}); !errors.Is(err, nal.ErrNoFormat) {
		t.Errorf("a packetizer without a format: %v", err)
	}
	var warning error
	d := nal.Depacketizer{OnWarning: func(_ payload.Reason, err error) { warning = err }}
	d.Push(&rtp.Packet{Payload: data[3:]}, payload.Timing{})
	if !errors.Is(warning, nal.ErrNoFormat) {
		t.Errorf("a depacketizer without a format: %v", warning)
	}
	if err := vvc.NewPacketizer().Packetize(nil, data, payload.Timing{}); !errors.Is(err, payload.ErrNoSink) {
		t.Errorf("a packetizer without a sink: %v", err)
	}
}

func TestDefaultParamsAreWhatAbsentOnesStandFor(t *testing.T) {
	same := func(defaults, parsed any) {
		t.Helper()
		if !reflect.DeepEqual(defaults, parsed) {
			t.Errorf("the defaults are %+v, and no parameters give %+v", defaults, parsed)
		}
	}
	ofVVC, _ := vvc.ParseParams(nil)
	same(vvc.DefaultParams(), ofVVC)
	ofEVC, _ := evc.ParseParams(nil)
	same(evc.DefaultParams(), ofEVC)
	ofV3C, _ := v3c.ParseParams(nil)
	same(v3c.DefaultParams(), ofV3C)
	ofVP9, _ := vp9.ParseParams(nil)
	same(vp9.DefaultParams(), ofVP9)
}
