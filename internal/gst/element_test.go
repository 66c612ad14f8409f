package gst_test

import (
	"errors"
	"testing"
	"time"

	"gortp/internal/gst"
)

func TestACallbacksFailureReachesUpstreamAndTheBus(t *testing.T) {
	for name, c := range map[string]struct {
		callback func() error
		flow     gst.Flow
		posted   []string
	}{
		"an error":        {func() error { return errors.New("bad") }, gst.Failed, []string{"bad"}},
		"of negotiation":  {func() error { return gst.Negotiation.Errorf("no caps") }, gst.NotNegotiated, []string{"no caps"}},
		"a flow is quiet": {func() error { return gst.Flushing }, gst.Flushing, nil},
		"a panic":         {func() error { panic("oops") }, gst.Failed, []string{"internal error in gortp: oops"}},
		"not UTF-8":       {func() error { return errors.New("a\xffb") }, gst.Failed, []string{"a?b"}},
	} {
		t.Run(name, func(t *testing.T) {
			p, r := startRelay(t)
			r.onBuffer = c.callback
			if err := p.TryPush(someData); !errors.Is(err, c.flow) {
				t.Errorf("upstream gets %v, want %v", err, c.flow)
			}
			wantEqual(t, p.Errors(), c.posted...)
		})
	}
}

func TestAnElementThatCannotStartSaysWhy(t *testing.T) {
	p := newPipeline(t, "fakesrc ! testrelay refuse-start=true")
	if p.SetState(gst.Playing) {
		t.Error("it has started")
	}
	wantEqual(t, p.Errors(), "told not to start")
}

func TestWarningsAreNotRepeatedUntilARestart(t *testing.T) {
	p, r := startRelay(t)
	warn := func() {
		for i := range 3 {
			r.Warn("packet %d", i)
			r.WarnOnce("once")
		}
	}
	warn()
	wantEqual(t, p.Warnings(), "packet 0", "once")
	p.SetState(gst.Ready)
	p.Start("")
	warn()
	wantEqual(t, p.Warnings(), "packet 0", "once", "packet 0", "once")
}

func TestAnElementAddsItsLatencyToUpstreams(t *testing.T) {
	p, r := startRelay(t)
	upstream := r.NewInnerPad("upstream", gst.PadHandlers{Query: func(q gst.Query) bool { return q.AnswerAsLive(20 * time.Millisecond) }})
	defer upstream.Object().Unref()
	p.In.Unlink(r.sink)
	if err := upstream.Link(r.sink); err != nil {
		t.Fatal(err)
	}
	r.SetLatency(time.Second)
	if got, ok := p.Out.PeerLatency(); !ok || got != 1020*time.Millisecond {
		t.Errorf("the latency is %v, want 1.02 s", got)
	}
}

func TestAPropertyIsSetFromItsTextOrRefused(t *testing.T) {
	_, r := startRelay(t)
	r.SettingsChanged()
	if r.Set("refuse-start", gst.String("perhaps")) == nil || r.Set("absent", gst.Bool(true)) == nil || r.SettingsChanged() {
		t.Error("a wrong value or name was taken")
	}
	if err := r.Set("refuse-start", gst.String("true")); err != nil || !bool(refuseStart.Get(r.Element)) || !r.SettingsChanged() {
		t.Errorf("the property is %v: %v", r.Get("refuse-start"), err)
	}
}

func TestDownstreamIsWalkedNearestFirstAndThroughBins(t *testing.T) {
	p := newPipeline(t, "identity name=before ! testrelay ! identity name=a ! ( identity name=b ) fakesrc ! fakesink name=apart")
	var names []string
	for element := range lastRelay.src.Downstream {
		if element.IsA("GstIdentity") {
			names = append(names, element.Name())
		}
	}
	wantEqual(t, names, "a", "b")

	top := p.Element("b").Pipeline()
	defer top.Unref()
	if top != p.Object.Object {
		t.Errorf("the outermost bin is %s", top.Name())
	}
}
