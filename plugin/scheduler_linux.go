package main

// #cgo LDFLAGS: -Wl,--wrap=pthread_create
// void gortp_set_monitor_slack(unsigned long nanoseconds);
import "C"

import (
	"runtime"
	"sync/atomic"
	"time"

	"gortp/internal/gst"
)

// A thread that has returned to C keeps its Go processor until the runtime's monitor
// thread takes it back. The monitor looks every 20 µs, which costs more than the
// elements of a few live streams do. So it is slowed down, by one of two regimes.
// Their values are its timer slack.
type regime time.Duration

const (
	// ownProcessors gives every thread a processor, so that none waits for the monitor.
	ownProcessors = regime(100 * time.Millisecond)
	// sharedProcessors is for many threads, since each processor has its own caches of memory.
	sharedProcessors = regime(time.Millisecond)
)

const (
	// Processors are shared from more than manyThreads until there are only fewThreads.
	manyThreads, fewThreads = 64, 32
	// spareProcessors are for the threads that come next.
	spareProcessors = 8
)

var scheduler struct {
	// arrivals counts the new threads that have not been fitted in. The one that makes
	// it 1 fits in all that come meanwhile, and it alone uses regime.
	arrivals atomic.Int32
	regime   regime
}

func init() {
	gst.OnNewThread = admit
	admit()
}

// admit takes no lock, since hundreds of streams can start at once.
func admit() {
	if scheduler.arrivals.Add(1) > 1 {
		return
	}
	for seen := int32(1); seen > 0; seen = scheduler.arrivals.Add(-seen) {
		// The runtime gives each C thread a goroutine, from its first call until it ends.
		fit(runtime.NumGoroutine())
	}
}

// fit changes the number of processors in few steps, as each stops the world.
func fit(threads int) {
	least := max(2*spareProcessors, 2*runtime.NumCPU())
	most := max(manyThreads, least)
	if threads > most || threads > fewThreads && scheduler.regime == sharedProcessors {
		enter(sharedProcessors)
		runtime.GOMAXPROCS(least)
		return
	}
	if threads+spareProcessors > least {
		runtime.GOMAXPROCS(most + spareProcessors)
	} else if runtime.GOMAXPROCS(0) < least {
		runtime.GOMAXPROCS(least)
	}
	enter(ownProcessors)
}

func enter(next regime) {
	if scheduler.regime != next {
		scheduler.regime = next
		C.gortp_set_monitor_slack(C.ulong(next))
	}
}
