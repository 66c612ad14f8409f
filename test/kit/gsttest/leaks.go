package gsttest

// #include <gst/gst.h>
import "C"

import (
	"cmp"
	"os"
	"testing"

	"gortp/elements"
)

// Main runs a package's tests under GStreamer's leak tracer, so that every error
// and flush that they cause is checked. A leak is logged, and ends the process.
func Main(m *testing.M) {
	debug := os.Getenv("GST_DEBUG")
	setenv("GST_TRACERS", "leaks")
	setenv("GST_DEBUG", cmp.Or(debug, "GST_TRACER:7"))
	if err := elements.Register(); err != nil {
		panic(err)
	}
	// Not for the programs that the tests start.
	setenv("GST_TRACERS", "")
	setenv("GST_DEBUG", debug)
	makeCriticalsFatal()
	if m.Run() == 0 {
		C.gst_deinit() // which has the tracer report
	}
}

// makeCriticalsFatal ends the process at GLib's first critical or warning.
func makeCriticalsFatal() { C.g_log_set_always_fatal(C.G_LOG_LEVEL_CRITICAL | C.G_LOG_LEVEL_WARNING) }

func setenv(name, value string) {
	err := os.Unsetenv(name)
	if value != "" {
		err = os.Setenv(name, value)
	}
	if err != nil {
		panic(err)
	}
}
