package gst

// #include "glue.h"
import "C"

import (
	"fmt"
	"unsafe"
)

// Object is any GstObject. Most methods need it to be an element.
type Object struct{ c *C.GObject }

func objectOf(e *C.GstElement) Object { return Object{(*C.GObject)(unsafe.Pointer(e))} }

func (o Object) element() *C.GstElement { return (*C.GstElement)(unsafe.Pointer(o.c)) }

func (o Object) bin() *C.GstBin { return (*C.GstBin)(unsafe.Pointer(o.c)) }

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

// IsA reports whether the object is of the named GType or of one derived from it.
func (o Object) IsA(typeName string) bool {
	gtype := C.g_type_from_name(cString(typeName))
	return gtype != 0 && C.g_type_is_a(o.c.g_type_instance.g_class.g_type, gtype) != 0
}
