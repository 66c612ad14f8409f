package gst_test

import (
	"errors"
	"slices"
	"sync"
	"testing"

	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
)

func TestMain(m *testing.M) { gsttest.Main(m) }

// register adds an element of the tests' own on each base class, so that no codec is involved.
var register = sync.OnceValue(func() error { return gst.Register(relayClass, depayClass, parseClass) })

func newPipeline(t *testing.T, format string, args ...any) *gsttest.Pipeline {
	t.Helper()
	if err := register(); err != nil {
		t.Fatal(err)
	}
	return gsttest.New(t, format, args...)
}

func class(name, sinkCaps string, base gst.Base, properties ...gst.Property) *gst.Class {
	return &gst.Class{
		Name: name, TypeName: name, LongName: name, Klass: "Generic", Description: "For tests",
		Pads: gst.SinkAndSrc(sinkCaps, "ANY"), Properties: properties, Base: base,
	}
}

// relay passes buffers on, after it has shown them to a test.
type relay struct {
	*gst.Element
	sink, src gst.Pad
	onBuffer  func() error
}

var (
	refuseStart = gst.BoolProperty(gst.About{Name: "refuse-start", Nick: "Refuse", Blurb: "Fail to start"}, false)
	lastRelay   *relay
	relayClass  = class("testrelay", "ANY", gst.OnElement(newRelay), refuseStart)
)

func newRelay(e *gst.Element) *relay {
	r := &relay{Element: e, onBuffer: func() error { return nil }}
	r.sink = e.NewPad("sink", "sink", gst.PadHandlers{Chain: r.chain})
	r.src = e.NewPad("src", "src", gst.PadHandlers{})
	r.src.AddOwnLatency()
	e.AddPad(r.sink)
	e.AddPad(r.src)
	lastRelay = r
	return r
}

func (r *relay) Start() error {
	if refuseStart.Get(r.Element) {
		return errors.New("told not to start")
	}
	return nil
}

func (*relay) Stop() {}

func (r *relay) chain(in gst.Input) error {
	if err := r.onBuffer(); err != nil {
		return err
	}
	return r.src.Push(in.Ref())
}

func startRelay(t *testing.T) (*gsttest.Pipeline, *relay) {
	t.Helper()
	return newPipeline(t, "testrelay").Start("test/x-data"), lastRelay
}

var someData = gsttest.Buffer{Data: []byte("data")}

func wantEqual[T comparable](t *testing.T, got []T, want ...T) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
