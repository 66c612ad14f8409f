package gst

// #include <gst/gst.h>
import "C"

import "time"

// Stopping reports whether an element is on its way to READY or NULL, or is there.
func (o Object) Stopping() bool {
	e := o.element()
	C.g_mutex_lock(&e.object.lock)
	defer C.g_mutex_unlock(&e.object.lock)
	return e.target_state < C.GST_STATE_PAUSED
}

// RunningTime reads a playing element's clock. It gives NoTime without one.
func (o Object) RunningTime() time.Duration {
	return time.Duration(C.gst_element_get_current_running_time(o.element()))
}
