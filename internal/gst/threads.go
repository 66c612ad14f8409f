package gst

import "C"

// OnNewThread is called by each thread as it first comes from C. It may be nil, and
// is set before GStreamer loads the plugin.
var OnNewThread func()

//export goNewThread
func goNewThread() {
	if OnNewThread != nil {
		OnNewThread()
	}
}
