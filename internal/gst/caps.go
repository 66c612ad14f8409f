package gst

// #include "glue.h"
import "C"

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
)

// Fields are the contents of a Structure.
type Fields map[string]Value

// Structure is the Go copy of a GstStructure, or of fixed caps.
type Structure struct {
	Name   string
	Fields Fields
}

// Caps are alternatives, the preferred first.
type Caps []Structure

// ParseCaps reads GStreamer's notation.
func ParseCaps(text string) (Caps, error) {
	c := C.gst_caps_from_string(cString(text))
	if c == nil {
		return nil, fmt.Errorf("%q are not caps", text)
	}
	return takeCaps(c), nil
}

// Text reads a field that is a string or an integer, as a string.
func (s Structure) Text(name string) (string, bool) {
	switch v := s.Fields[name].(type) {
	case String:
		return string(v), true
	case Int:
		return strconv.Itoa(int(v)), true
	case Uint:
		return strconv.FormatUint(uint64(v), 10), true
	case Uint64:
		return strconv.FormatUint(uint64(v), 10), true
	}
	return "", false
}

// Allows reports whether a field can have a value: it is absent, equal, or a
// list or range that holds it.
func (s Structure) Allows(name string, value Value) bool {
	field, ok := s.Fields[name]
	if !ok {
		return true
	}
	var a, b C.GValue
	field.store(&a)
	value.store(&b)
	defer C.g_value_unset(&a)
	defer C.g_value_unset(&b)
	return C.gst_value_intersect(nil, &a, &b) != 0
}

func (s Structure) String() string {
	c := Caps{s}.create()
	defer unref(c)
	return takeString(C.gst_caps_to_string(c))
}

func (s Structure) create() *C.GstStructure {
	c := C.gst_structure_new_empty(cString(s.Name))
	names := slices.AppendSeq(make([]string, 0, len(s.Fields)), maps.Keys(s.Fields))
	slices.Sort(names)
	for _, name := range names {
		var value C.GValue
		s.Fields[name].store(&value)
		C.gst_structure_take_value(c, cString(name), &value)
	}
	return c
}

func (s Structure) store(g *C.GValue) {
	C.g_value_take_boxed(C.g_value_init(g, C._gst_structure_type), C.gconstpointer(s.create()))
}

func loadStructure(c *C.GstStructure) Structure {
	if c == nil {
		return Structure{}
	}
	count := C.gst_structure_n_fields(c)
	s := Structure{C.GoString(C.gst_structure_get_name(c)), make(Fields, count)}
	for i := range count {
		name := C.gst_structure_nth_field_name(c, C.guint(i))
		s.Fields[C.GoString(name)] = loadValue(C.gst_structure_get_value(c, name))
	}
	return s
}

// First gives the preferred structure, or an empty one.
func (caps Caps) First() Structure {
	if len(caps) == 0 {
		return Structure{}
	}
	return caps[0]
}

func (caps Caps) create() *C.GstCaps {
	c := C.gst_caps_new_empty()
	for _, s := range caps {
		C.gst_caps_append_structure(c, s.create())
	}
	return c
}

func (caps Caps) store(g *C.GValue) {
	C.g_value_take_boxed(C.g_value_init(g, C._gst_caps_type), C.gconstpointer(caps.create()))
}

func loadCaps(c *C.GstCaps) Caps {
	if c == nil {
		return nil
	}
	caps := make(Caps, C.gst_caps_get_size(c))
	for i := range caps {
		caps[i] = loadStructure(C.gst_caps_get_structure(c, C.guint(i)))
	}
	return caps
}

func takeCaps(c *C.GstCaps) Caps {
	if c != nil {
		defer unref(c)
	}
	return loadCaps(c)
}
