package gst

/*
#include "glue.h"

// GLib's type ids are macros that cgo cannot read.
enum {
  TYPE_BOOLEAN = G_TYPE_BOOLEAN, TYPE_INT = G_TYPE_INT, TYPE_UINT = G_TYPE_UINT,
  TYPE_UINT64 = G_TYPE_UINT64, TYPE_ENUM = G_TYPE_ENUM, TYPE_STRING = G_TYPE_STRING,
  TYPE_OBJECT = G_TYPE_OBJECT,
};
*/
import "C"

import "unsafe"

// Value is the Go copy of a GValue: a caps field or a property.
type Value interface {
	// store initializes an empty GValue.
	store(*C.GValue)
}

// The kinds of Value, beside Structure and Caps.
type (
	// Bool is a gboolean.
	Bool bool
	// Int is a gint, or the value of an enum.
	Int int32
	// Uint is a guint.
	Uint uint32
	// Uint64 is a guint64.
	Uint64 uint64
	// String is a string, which is empty for NULL.
	String string
	// Fraction is a GstFraction.
	Fraction struct{ Num, Den int32 }
	// Bytes is the contents of a GstBuffer.
	Bytes []byte
	// List is a choice of values.
	List []Value
	// Serialized is a value of any other type, in GStreamer's notation.
	Serialized struct {
		Text string
		// structure holds the value as its field v. Ranges can be read back no other way.
		structure string
	}
)

func (v Bool) store(g *C.GValue) {
	C.g_value_set_boolean(C.g_value_init(g, C.TYPE_BOOLEAN), cBool(bool(v)))
}
func (v Int) store(g *C.GValue)  { C.g_value_set_int(C.g_value_init(g, C.TYPE_INT), C.gint(v)) }
func (v Uint) store(g *C.GValue) { C.g_value_set_uint(C.g_value_init(g, C.TYPE_UINT), C.guint(v)) }
func (v Uint64) store(g *C.GValue) {
	C.g_value_set_uint64(C.g_value_init(g, C.TYPE_UINT64), C.guint64(v))
}

func (v String) store(g *C.GValue) {
	C.g_value_set_string(C.g_value_init(g, C.TYPE_STRING), cString(string(v)))
}

func (v Fraction) store(g *C.GValue) {
	C.gst_value_set_fraction(C.g_value_init(g, C._gst_fraction_type), C.gint(v.Num), C.gint(max(v.Den, 1)))
}

func (v Bytes) store(g *C.GValue) {
	C.g_value_take_boxed(C.g_value_init(g, C._gst_buffer_type), C.gconstpointer(NewBuffer(v).c))
}

func (v List) store(g *C.GValue) {
	C.g_value_init(g, C._gst_value_list_type)
	for _, item := range v {
		var value C.GValue
		item.store(&value)
		C.gst_value_list_append_and_take_value(g, &value)
	}
}

func (v Serialized) store(g *C.GValue) {
	s := C.gst_structure_from_string(cString(v.structure), nil)
	if s == nil {
		String(v.Text).store(g)
		return
	}
	defer C.gst_structure_free(s)
	C.gst_value_init_and_copy(g, C.gst_structure_get_value(s, cString("v")))
}

func serialize(g *C.GValue) Serialized {
	s := C.gst_structure_new_empty(cString("s"))
	defer C.gst_structure_free(s)
	C.gst_structure_set_value(s, cString("v"), g)
	return Serialized{takeString(C.gst_value_serialize(g)), takeString(C.gst_structure_to_string(s))}
}

// assign sets an initialized GValue, converting as gst-launch-1.0 would.
func assign(g *C.GValue, v Value) bool {
	if text, ok := v.(String); ok && g.g_type != C.TYPE_STRING {
		return C.gst_value_deserialize(g, cString(string(text))) != 0
	}
	var value C.GValue
	v.store(&value)
	defer C.g_value_unset(&value)
	return C.g_value_transform(&value, g) != 0
}

func loadValue(g *C.GValue) Value {
	switch C.g_type_fundamental(g.g_type) {
	case C.TYPE_BOOLEAN:
		return Bool(C.g_value_get_boolean(g) != 0)
	case C.TYPE_INT:
		return Int(C.g_value_get_int(g))
	case C.TYPE_ENUM:
		return Int(C.g_value_get_enum(g))
	case C.TYPE_UINT:
		return Uint(C.g_value_get_uint(g))
	case C.TYPE_UINT64:
		return Uint64(C.g_value_get_uint64(g))
	case C.TYPE_STRING:
		return String(C.GoString(C.g_value_get_string(g)))
	case C._gst_fraction_type:
		return Fraction{int32(C.gst_value_get_fraction_numerator(g)), int32(C.gst_value_get_fraction_denominator(g))}
	case C._gst_value_list_type:
		list := make(List, C.gst_value_list_get_size(g))
		for i := range list {
			list[i] = loadValue(C.gst_value_list_get_value(g, C.guint(i)))
		}
		return list
	}
	switch g.g_type {
	case C._gst_buffer_type:
		return Bytes(Buffer{(*C.GstBuffer)(C.g_value_get_boxed(g))}.Bytes())
	case C._gst_structure_type:
		return loadStructure(C.gst_value_get_structure(g))
	case C._gst_caps_type:
		return loadCaps(C.gst_value_get_caps(g))
	}
	return serialize(g)
}

func unref[T C.GstBuffer | C.GstCaps | C.GstEvent | C.GstQuery | C.GstMessage](object *T) {
	C.gst_mini_object_unref((*C.GstMiniObject)(unsafe.Pointer(object)))
}

// Array gives the items of a GstValueArray, or nil for any other value.
func (v Serialized) Array() (items []Value) {
	var array C.GValue
	v.store(&array)
	defer C.g_value_unset(&array)
	if array.g_type != C._gst_value_array_type {
		return nil
	}
	for i := range C.gst_value_array_get_size(&array) {
		items = append(items, loadValue(C.gst_value_array_get_value(&array, i)))
	}
	return items
}
