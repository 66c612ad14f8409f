package gsttest

import (
	"cmp"
	"os"
	"testing"

	"gortp/elements"
	"gortp/internal/gst"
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
	gst.MakeCriticalsFatal()
	if m.Run() == 0 {
		gst.Deinit()
	}
}

func setenv(name, value string) {
	err := os.Unsetenv(name)
	if value != "" {
		err = os.Setenv(name, value)
	}
	if err != nil {
		panic(err)
	}
}
