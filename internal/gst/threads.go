package gst

import "C"

// OnNewThread, if it is set before GStreamer loads the plugin, is called by each
// thread as it first comes from C.
var OnNewThread func()

//export goNewThread
func goNewThread() {
	if OnNewThread != nil {
		OnNewThread()
	}
}
