package gsttest

// #include <gst/gst.h>
import "C"

// ReleaseRequestPad gives back the pad of a name.
func (o Object) ReleaseRequestPad(name string) {
	pad := C.gst_element_get_static_pad(o.element(), cString(name))
	C.gst_element_release_request_pad(o.element(), pad)
	C.gst_object_unref(C.gpointer(pad))
}
