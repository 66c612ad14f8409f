package sdpwrite

import (
	"cmp"
	"maps"
	"reflect"
	"slices"
	"sync"
	"time"

	"gortp/internal/gst"
	"gortp/internal/outfile"
	"gortp/sdp"
)

// capsTimeout is how long the file waits for a stream that has no caps yet. A receiver
// reads it once, so it should not appear without a stream that is about to start.
const capsTimeout = 2 * time.Second

// programmeKey is what the writers of one file have in common.
type programmeKey struct {
	pipeline gst.Object // only to compare: it holds no reference
	path     string
}

// programmes has those with a running writer.
var programmes = struct {
	sync.Mutex
	byKey map[programmeKey]*programme
}{byKey: map[programmeKey]*programme{}}

// programme is one SDP file, with a line for each of its writers. It lasts from the
// start of the first of them to the stop of the last.
type programme struct {
	key     programmeKey
	writers int // that are running. The lock of programmes guards it.

	mu      sync.Mutex
	lines   map[*writer]sdp.Media
	written sdp.Session
	file    outfile.Publisher
	// waiting runs while the file lacks a line, and is held back for another.
	waiting *time.Timer
}

// join finds or makes a programme. The version of its file goes on from the given one.
func join(key programmeKey, version uint64) *programme {
	programmes.Lock()
	defer programmes.Unlock()
	p := programmes.byKey[key]
	if p == nil {
		p = &programme{key: key, lines: map[*writer]sdp.Media{}, written: sdp.Session{Version: version}}
		programmes.byKey[key] = p
	}
	p.writers++
	return p
}

// leave gives the file's version. The writer's line stays in the file until that is
// next written, so a pipeline that stops leaves all of it.
func (p *programme) leave(w *writer) uint64 {
	p.stopWaiting()
	p.mu.Lock()
	delete(p.lines, w)
	version := p.written.Version
	p.mu.Unlock()

	programmes.Lock()
	defer programmes.Unlock()
	p.writers--
	if p.writers == 0 {
		delete(programmes.byKey, p.key)
		p.mu.Lock()
		defer p.mu.Unlock()
		p.file.Stop()
	}
	return version
}

// describe sets a writer's line, and writes the file unless it is the first and
// has fewer lines than there are streams.
func (p *programme) describe(w *writer, line sdp.Media, streams int) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	for other, theirs := range p.lines {
		if other != w && theirs.Connection.Host == line.Connection.Host && theirs.Port == line.Port {
			w.element.Warn("Two streams of the SDP file go to %s port %d, so a receiver cannot tell them apart: give each its own even port",
				line.Connection.Host, line.Port)
		}
	}
	p.lines[w] = line
	if len(p.lines) >= streams || p.written.Media != nil {
		return p.write()
	}
	if p.waiting == nil {
		p.waiting = time.AfterFunc(capsTimeout, p.stopWaiting)
	}
	return nil
}

// stopWaiting writes a file that has been held back.
func (p *programme) stopWaiting() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.waiting == nil {
		return
	}
	if err := p.write(); err != nil {
		for w := range p.lines {
			w.element.Fail(err)
			break
		}
	}
}

func (p *programme) write() error {
	if p.waiting != nil {
		p.waiting.Stop()
		p.waiting = nil
	}
	// The order must not depend on which thread has come first.
	lines := slices.SortedFunc(maps.Values(p.lines), func(a, b sdp.Media) int {
		return cmp.Or(cmp.Compare(a.Port, b.Port), cmp.Compare(a.Connection.Host, b.Connection.Host), cmp.Compare(a.Type, b.Type))
	})
	if reflect.DeepEqual(lines, p.written.Media) {
		return nil
	}
	next := sdp.Session{Version: p.written.Version + 1, Media: lines}
	data, err := next.Marshal()
	if err == nil {
		err = p.file.Publish(p.key.path, data)
	}
	if err != nil {
		return gst.Writing.Errorf("the SDP file cannot be written (%w): set location to a file in a folder that can be written", err)
	}
	p.written = next
	return nil
}
