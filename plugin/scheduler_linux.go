package main

// #cgo LDFLAGS: -Wl,--wrap=pthread_create
import "C"

import (
	"runtime"

	"gortp/internal/gst"
)

// spareProcessors are for the application's own threads. An unused processor costs about 30 KiB.
const spareProcessors = 16

func init() {
	gst.OnStreamingThreads = provideProcessors
	provideProcessors(0)
}

// provideProcessors keeps threads from waiting for the monitor (monitor_linux.c), however few the
// cores. It adds processors in steps, since each change stops the world.
func provideProcessors(threads int) {
	if needed := threads + spareProcessors; needed > runtime.GOMAXPROCS(0) {
		runtime.GOMAXPROCS(needed + needed/4)
	}
}
