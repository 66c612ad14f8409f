package gst

// #include "glue.h"
import "C"

import (
	"fmt"
	"time"
	"unsafe"
)

// Object is any GstObject. Most methods need it to be an element.
type Object struct{ c *C.GObject }

func objectOf(e *C.GstElement) Object { return Object{(*C.GObject)(unsafe.Pointer(e))} }

func (o Object) element() *C.GstElement { return (*C.GstElement)(unsafe.Pointer(o.c)) }

func (o Object) bin() *C.GstBin { return (*C.GstBin)(unsafe.Pointer(o.c)) }

// Parse builds a pipeline from a gst-launch-1.0 description. The caller releases it.
func Parse(description string) (Object, error) {
	var failure *C.GError
	flags := C.GstParseFlags(C.GST_PARSE_FLAG_FATAL_ERRORS)
	e := C.gst_parse_launch_full(cString(description), nil, flags, &failure)
	if failure != nil {
		return Object{}, takeError(failure)
	}
	if C.g_type_is_a(e.object.object.g_type_instance.g_class.g_type, C.gst_pipeline_get_type()) == 0 {
		pipeline := objectOf(C.gst_pipeline_new(nil))
		C.gst_bin_add(pipeline.bin(), e)
		e = pipeline.element()
	}
	C.gst_object_ref_sink(C.gpointer(e))
	return objectOf(e), nil
}

// Unref releases a reference.
func (o Object) Unref() { C.gst_object_unref(C.gpointer(o.c)) }

// Name gives the object's name.
func (o Object) Name() string {
	return takeString(C.gst_object_get_name((*C.GstObject)(unsafe.Pointer(o.c))))
}

// findProperty initializes value with the type of a property.
func (o Object) findProperty(name string, value *C.GValue) error {
	spec := C.g_object_class_find_property((*C.GObjectClass)(unsafe.Pointer(o.c.g_type_instance.g_class)), cString(name))
	if spec == nil {
		return fmt.Errorf("%s has no property %s", o.Name(), name)
	}
	C.g_value_init(value, spec.value_type)
	return nil
}

// Set sets a property. A String is converted as gst-launch-1.0 would.
func (o Object) Set(name string, v Value) error {
	var value C.GValue
	if err := o.findProperty(name, &value); err != nil {
		return err
	}
	defer C.g_value_unset(&value)
	if !assign(&value, v) {
		return fmt.Errorf("%v is not a value for %s", v, name)
	}
	C.g_object_set_property(o.c, cString(name), &value)
	return nil
}

// Get reads a property, or gives nil if there is none.
func (o Object) Get(name string) Value {
	var value C.GValue
	if o.findProperty(name, &value) != nil {
		return nil
	}
	defer C.g_value_unset(&value)
	C.g_object_get_property(o.c, cString(name), &value)
	return loadValue(&value)
}

// Child finds an element in a bin, which keeps it alive.
func (o Object) Child(name string) (Object, bool) {
	child := objectOf(C.gst_bin_get_by_name(o.bin(), cString(name)))
	if child.c != nil {
		child.Unref()
	}
	return child, child.c != nil
}

// UnlinkedPad finds a pad in a bin, which keeps it alive.
func (o Object) UnlinkedPad(direction Direction) (Pad, bool) {
	pad := Pad{C.gst_bin_find_unlinked_pad(o.bin(), C.GstPadDirection(direction))}
	if pad.c != nil {
		pad.Object().Unref()
	}
	return pad, pad.c != nil
}

// State is the state of an element.
type State uint8

// The states.
const (
	Null    State = C.GST_STATE_NULL
	Ready   State = C.GST_STATE_READY
	Paused  State = C.GST_STATE_PAUSED
	Playing State = C.GST_STATE_PLAYING
)

// SetState starts a change of state, and reports whether it has not failed.
func (o Object) SetState(state State) bool {
	return C.gst_element_set_state(o.element(), C.GstState(state)) != C.GST_STATE_CHANGE_FAILURE
}

// AwaitState waits for a change of state to end, and reports whether it did.
func (o Object) AwaitState(timeout time.Duration) bool {
	for deadline := time.Now().Add(timeout); ; {
		// A signal, such as SIGCHLD, ends the wait with a false failure, so the result is asked for again.
		C.gst_element_get_state(o.element(), nil, nil, C.GstClockTime(max(time.Until(deadline), 0)))
		result := C.gst_element_get_state(o.element(), nil, nil, 0)
		if result != C.GST_STATE_CHANGE_ASYNC || !time.Now().Before(deadline) {
			return result == C.GST_STATE_CHANGE_SUCCESS || result == C.GST_STATE_CHANGE_NO_PREROLL
		}
	}
}

// Seek makes a flushing seek to the key unit at or before a time.
func (o Object) Seek(to time.Duration) bool {
	const flags = C.GST_SEEK_FLAG_FLUSH | C.GST_SEEK_FLAG_KEY_UNIT | C.GST_SEEK_FLAG_SNAP_BEFORE
	return C.gst_element_seek_simple(o.element(), C.GST_FORMAT_TIME, flags, C.gint64(to)) != 0
}

// SeekRange makes a flushing seek in an element, to play from start to stop.
func (o Object) SeekRange(start, stop time.Duration) bool {
	return C.gst_element_seek(o.element(), 1, C.GST_FORMAT_TIME, C.GST_SEEK_FLAG_FLUSH,
		C.GST_SEEK_TYPE_SET, C.gint64(start), C.GST_SEEK_TYPE_SET, C.gint64(stop)) != 0
}

// MessageType is the kind of a Message.
type MessageType uint8

// The messages that NextMessage gives.
const (
	NoMessage MessageType = iota
	MessageEOS
	MessageError
	MessageWarning
)

// Message is a message from a pipeline's bus.
type Message struct {
	Type MessageType
	Text string
}

// NextMessage waits for the end of the stream, an error or a warning.
func (o Object) NextMessage(timeout time.Duration) Message {
	bus := C.gst_element_get_bus(o.element())
	defer C.gst_object_unref(C.gpointer(bus))
	m := C.gst_bus_timed_pop_filtered(bus, C.GstClockTime(max(timeout, 0)), C.GST_MESSAGE_EOS|C.GST_MESSAGE_ERROR|C.GST_MESSAGE_WARNING)
	if m == nil {
		return Message{}
	}
	defer unref(m)
	var cause *C.GError
	switch m._type {
	case C.GST_MESSAGE_ERROR:
		C.gst_message_parse_error(m, &cause, nil)
		return Message{MessageError, takeError(cause).Error()}
	case C.GST_MESSAGE_WARNING:
		C.gst_message_parse_warning(m, &cause, nil)
		return Message{MessageWarning, takeError(cause).Error()}
	}
	return Message{Type: MessageEOS}
}

// MakeCriticalsFatal ends the process at GLib's first critical or warning, for tests.
func MakeCriticalsFatal() { C.g_log_set_always_fatal(C.G_LOG_LEVEL_CRITICAL | C.G_LOG_LEVEL_WARNING) }

// Deinit ends GStreamer for good, which has its leak tracer report, for tests.
func Deinit() { C.gst_deinit() }
