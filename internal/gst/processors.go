package gst

import "C"

import (
	"runtime"
	"sync"
)

// A thread that has returned to C keeps its Go processor until the runtime's monitor
// takes it back, which the plugin lets it do only ten times a second. So there is a
// processor for every thread that has called Go, and some for the next.
const spareProcessors = 8

var processors struct {
	sync.Mutex
	// count is GOMAXPROCS, or 0 in a Go program, which keeps its own settings. It never falls.
	count int
}

// KeepSpareProcessors has GOMAXPROCS follow the number of GStreamer's threads.
func KeepSpareProcessors() {
	processors.Lock()
	defer processors.Unlock()
	processors.count = 2 * spareProcessors
	runtime.GOMAXPROCS(processors.count)
}

//export goNewThread
func goNewThread() {
	// The runtime gives each C thread a goroutine, from its first call until it ends.
	needed := runtime.NumGoroutine() + spareProcessors
	processors.Lock()
	defer processors.Unlock()
	if processors.count > 0 && processors.count < needed {
		processors.count = needed + needed/2 // each change stops the world
		runtime.GOMAXPROCS(processors.count)
	}
}
