package gst

// #include "glue.h"
import "C"

import "unsafe"

// Property is a GObject property of a Class. Classes can share one.
type Property interface {
	name() string
	spec() *C.GParamSpec
	value(*Element) Value
}

// About names and describes a property.
type About struct{ Name, Nick, Blurb string }

type specFunc func(name, nick, blurb *C.char, flags C.GParamFlags) *C.GParamSpec

// Setting is a property with a value of type T in each element.
type Setting[T Value] struct {
	About
	initial T
	create  specFunc
	flags   C.GParamFlags
	compute func(Implementation) T
}

func newSetting[T Value](about About, initial T, create specFunc) *Setting[T] {
	return &Setting[T]{About: about, initial: initial, create: create, flags: C.G_PARAM_READWRITE | C.GST_PARAM_MUTABLE_PLAYING}
}

// BoolProperty declares a boolean.
func BoolProperty(about About, initial Bool) *Setting[Bool] {
	return newSetting(about, initial, func(name, nick, blurb *C.char, flags C.GParamFlags) *C.GParamSpec {
		return C.g_param_spec_boolean(name, nick, blurb, cBool(bool(initial)), flags)
	})
}

// IntProperty declares a signed integer.
func IntProperty(about About, low, high, initial Int) *Setting[Int] {
	return newSetting(about, initial, func(name, nick, blurb *C.char, flags C.GParamFlags) *C.GParamSpec {
		return C.g_param_spec_int(name, nick, blurb, C.gint(low), C.gint(high), C.gint(initial), flags)
	})
}

// UintProperty declares an unsigned integer.
func UintProperty(about About, low, high, initial Uint) *Setting[Uint] {
	return newSetting(about, initial, func(name, nick, blurb *C.char, flags C.GParamFlags) *C.GParamSpec {
		return C.g_param_spec_uint(name, nick, blurb, C.guint(low), C.guint(high), C.guint(initial), flags)
	})
}

// Uint64Property declares an unsigned integer of 64 bits.
func Uint64Property(about About, low, high, initial Uint64) *Setting[Uint64] {
	return newSetting(about, initial, func(name, nick, blurb *C.char, flags C.GParamFlags) *C.GParamSpec {
		return C.g_param_spec_uint64(name, nick, blurb, C.guint64(low), C.guint64(high), C.guint64(initial), flags)
	})
}

// StringProperty declares a string. NULL reads as an empty one.
func StringProperty(about About, initial String) *Setting[String] {
	return newSetting(about, initial, func(name, nick, blurb *C.char, flags C.GParamFlags) *C.GParamSpec {
		return C.g_param_spec_string(name, nick, blurb, cString(string(initial)), flags)
	})
}

// FractionProperty declares a fraction.
func FractionProperty(about About, low, high, initial Fraction) *Setting[Fraction] {
	return newSetting(about, initial, func(name, nick, blurb *C.char, flags C.GParamFlags) *C.GParamSpec {
		return C.gst_param_spec_fraction(name, nick, blurb, C.gint(low.Num), C.gint(low.Den),
			C.gint(high.Num), C.gint(high.Den), C.gint(initial.Num), C.gint(initial.Den), flags)
	})
}

// StructureProperty declares a read-only structure: see Setting.Computed.
func StructureProperty(about About, compute func(Implementation) Structure) *Setting[Structure] {
	return newSetting(about, Structure{}, func(name, nick, blurb *C.char, flags C.GParamFlags) *C.GParamSpec {
		return C.g_param_spec_boxed(name, nick, blurb, C._gst_structure_type, flags)
	}).Computed(compute)
}

// Choice is one value of an enum.
type Choice struct {
	Value             Int
	Nick, Description string
}

// EnumProperty declares an enum, whose GType is "GstGoRtp" and typeName.
func EnumProperty(about About, typeName string, initial Int, choices ...Choice) *Setting[Int] {
	return newSetting(about, initial, func(name, nick, blurb *C.char, flags C.GParamFlags) *C.GParamSpec {
		return C.g_param_spec_enum(name, nick, blurb, enumType(typeName, choices), C.gint(initial), flags)
	})
}

func enumType(name string, choices []Choice) C.GType {
	typeName := interned("GstGoRtp" + name)
	if gtype := C.g_type_from_name(typeName); gtype != 0 {
		return gtype
	}
	values := (*C.GEnumValue)(C.g_malloc0_n(C.gsize(len(choices)+1), C.sizeof_GEnumValue))
	for i, choice := range choices {
		unsafe.Slice(values, len(choices))[i] = C.GEnumValue{C.gint(choice.Value), interned(choice.Description), interned(choice.Nick)}
	}
	return C.g_enum_register_static(typeName, values)
}

// Computed makes the property read-only. Any thread may call compute.
func (s *Setting[T]) Computed(compute func(Implementation) T) *Setting[T] {
	s.compute = compute
	s.flags = C.G_PARAM_READABLE
	return s
}

// BeforeStart tells applications that a change waits for the next start.
func (s *Setting[T]) BeforeStart() *Setting[T] {
	s.flags = C.G_PARAM_READWRITE | C.GST_PARAM_MUTABLE_READY
	return s
}

// Get reads an element's value, from any thread.
func (s *Setting[T]) Get(e *Element) T {
	if s.compute != nil {
		return s.compute(e.implementation)
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	if value, ok := e.values[s.Name].(T); ok {
		return value
	}
	return s.initial
}

func (s *Setting[T]) name() string { return s.Name }

func (s *Setting[T]) value(e *Element) Value { return s.Get(e) }

func (s *Setting[T]) spec() *C.GParamSpec {
	return s.create(cString(s.Name), cString(s.Nick), cString(s.Blurb), s.flags)
}

// SettingsChanged reports whether the element was started or a property was set
// since the last call. It is cheap enough to ask for each packet.
func (e *Element) SettingsChanged() bool { return e.changed.Load() && e.changed.Swap(false) }

//export goSetProperty
func goSetProperty(c *C.GortpElement, id C.guint, g *C.GValue) {
	e := elementOf(c)
	defer e.rescue(nil)
	property := e.class.Properties[id-1]
	value := loadValue(g)
	e.mu.Lock()
	e.values[property.name()] = value
	e.mu.Unlock()
	e.changed.Store(true)
	if _, ok := property.(*Periodic); ok {
		e.rescheduleReport()
	}
}

//export goGetProperty
func goGetProperty(c *C.GortpElement, id C.guint, g *C.GValue) {
	e := elementOf(c)
	defer e.rescue(nil)
	assign(g, e.class.Properties[id-1].value(e))
}
