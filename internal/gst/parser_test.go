package gst_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
)

// splitter makes each byte a key frame of one second, whose caps have the byte as their width.
type splitter struct {
	*gst.Parser
	offset int64
	held   []byte
	fed    bool
	// failed, if set, is told of each failure to deliver.
	failed chan error
}

var (
	lastSplitter *splitter
	parseClass   = class("testparse", "ANY", gst.OnParser(func(p *gst.Parser) *splitter {
		lastSplitter = &splitter{Parser: p}
		return lastSplitter
	}))
)

func (*splitter) Start() error                { return nil }
func (*splitter) Stop()                       {}
func (*splitter) SetCaps(gst.Structure) error { return nil }
func (*splitter) NewStream()                  {}

func (s *splitter) Resume(segment gst.Range) { s.offset, s.held = segment.Offset, nil }

func (s *splitter) Scan(in gst.Input) error {
	s.fed = true
	s.held = append(s.held, in.Data...)
	return nil
}

func (s *splitter) Drain(end bool) error {
	if end && !s.fed {
		return gst.WrongType.Errorf("the input is empty")
	}
	return nil
}

func (s *splitter) Deliver() (err error) {
	for len(s.held) > 0 && err == nil {
		err = s.pushFrame()
	}
	if err != nil && s.failed != nil {
		s.failed <- err
	}
	return err
}

func (s *splitter) pushFrame() error {
	if err := s.Src.SetCaps(gst.Structure{Name: "video/x-test", Fields: gst.Fields{"width": gst.Int(s.held[0])}}); err != nil {
		return err
	}
	offset, pts := s.offset, time.Duration(s.offset)*time.Second
	s.offset, s.held = s.offset+1, s.held[1:]
	s.Index(offset, pts)
	frame := s.Take(1)
	frame.SetTiming(gst.Timing{PTS: pts, DTS: pts})
	frame.SetDuration(time.Second)
	return s.Push(frame, offset)
}

func parseFile(t *testing.T, contents, between string) *gsttest.Pipeline {
	t.Helper()
	path := filepath.Join(t.TempDir(), "input")
	if err := os.WriteFile(path, []byte(contents), 0o600); err != nil {
		t.Fatal(err)
	}
	return newPipeline(t, "filesrc location=%s %s ! testparse name=parse", path, between)
}

func TestAKeyUnitSeekStartsTheSegmentAtItsFirstFrame(t *testing.T) {
	for _, between := range []string{"", "! queue"} {
		p := parseFile(t, "abcdef", between)
		var start time.Duration
		p.OnEvent = func(e gst.Event) {
			if e.Type() == gst.EventSegment {
				start = e.Segment().Start()
			}
		}
		p.Run()
		if !p.Element("parse").Seek(2500 * time.Millisecond) {
			t.Fatalf("%q: the seek was refused", between)
		}
		if out := p.Run(); len(out) == 0 || out[0].PTS > 2*time.Second || start != out[0].PTS {
			t.Errorf("%q: the segment starts at %v, and the frames are %v", between, start, out)
		}
	}
}

func TestOnlyTheSplitterSaysThatAFileIsEmpty(t *testing.T) {
	for _, between := range []string{"", "! queue"} {
		p := parseFile(t, "", between)
		if p.Try() == nil {
			t.Errorf("%q: there is no error", between)
		}
		wantEqual(t, p.Errors(), "the input is empty")
	}
}

func TestNewCapsAfterTheEndAreNoError(t *testing.T) {
	p := parseFile(t, "ab", "")
	failed := make(chan error, 1)
	lastSplitter.failed = failed
	p.Run()
	if !p.Out.PushEvent(gsttest.NewSeekWithoutFlush(0)) {
		t.Fatal("the seek was refused")
	}
	if err := <-failed; !errors.Is(err, gst.EndOfStream) {
		t.Errorf("the caps give %v, want the end of the stream", err)
	}
}

// A long filter draws out the moment in which a stop could free the caps.
func TestACapsQueryMayMeetAStop(t *testing.T) {
	var filter []string
	for width := range 2000 {
		filter = append(filter, fmt.Sprint("video/x-test,width=", width))
	}
	p := newPipeline(t, "testparse")
	stop := make(chan struct{})
	var asker sync.WaitGroup
	asker.Go(func() { p.Out.AskCaps(strings.Join(filter, ";"), stop) })
	defer asker.Wait()
	defer close(stop)
	for range 300 {
		if out := p.Start("").Push(gsttest.Buffer{Data: []byte("a")}).Take(); len(out) != 1 {
			t.Fatalf("%d frames came out", len(out))
		}
		time.Sleep(time.Millisecond)
		p.SetState(gst.Ready)
	}
}
