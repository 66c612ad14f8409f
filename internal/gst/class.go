package gst

/*
#include "source.h"

static inline GstDebugCategory *new_category(const char *name, const char *description) {
  GstDebugCategory *category = NULL;
  GST_DEBUG_CATEGORY_INIT(category, name, 0, description);
  return category;
}
*/
import "C"

import (
	"fmt"
	"runtime/cgo"
	"unsafe"
)

// Rank says how readily an element is picked automatically.
type Rank uint

// The ranks that GStreamer names.
const (
	RankNone      Rank = C.GST_RANK_NONE
	RankMarginal  Rank = C.GST_RANK_MARGINAL
	RankSecondary Rank = C.GST_RANK_SECONDARY
	RankPrimary   Rank = C.GST_RANK_PRIMARY
)

// Class describes a kind of element.
type Class struct {
	// Name is that of the factory and of its debug category.
	Name string
	// TypeName follows "GstGoRtp" in the name of the GType.
	TypeName string
	// LongName, Klass and Description are the factory's metadata.
	LongName, Klass, Description string
	Rank                         Rank
	Pads                         []PadTemplate
	Properties                   []Property
	Base                         Base
	// Protocol is the scheme of the URIs that a source handles, if any: see URIHandler.
	Protocol string

	category *C.GstDebugCategory
}

// Base joins a GStreamer base class to the constructor of an Implementation.
type Base struct {
	parent    func() C.GType
	classInit func(*C.GortpClass)
	construct func(*Element) Implementation
}

// Implementation is the Go side of an element.
type Implementation interface {
	// Start is called before streaming, on the way from READY to PAUSED.
	Start() error
	// Stop is called after streaming has ended, and releases all that is held.
	Stop()
}

// PadRequester is an Implementation with request pads.
type PadRequester interface {
	// RequestPad adds a pad to the element. The name may be empty.
	RequestPad(template, name string) (Pad, error)
	// ReleasePad removes it.
	ReleasePad(Pad)
}

// OnElement bases a class on GstElement.
func OnElement[T Implementation](construct func(*Element) T) Base {
	return Base{
		parent:    func() C.GType { return C.gst_element_get_type() },
		construct: func(e *Element) Implementation { return construct(e) },
	}
}

// OnBin bases a class on GstBin.
func OnBin[T Implementation](construct func(*Element) T) Base {
	base := OnElement(construct)
	base.parent = func() C.GType { return C.gst_bin_get_type() }
	return base
}

func (c *Class) register(plugin *C.GstPlugin) error {
	typeName := cString("GstGoRtp" + c.TypeName)
	if C.g_type_from_name(typeName) != 0 {
		return fmt.Errorf("%s is already loaded: a process takes gortp as a plugin or linked in, not both", c.Name)
	}
	c.category = C.new_category(cString(c.Name), cString(c.LongName))
	gtype := C.gortp_register_type(c.Base.parent(), typeName, C.guintptr(cgo.NewHandle(c)))
	if c.Protocol != "" {
		C.gortp_add_uri_handler(gtype, cString(c.Protocol))
	}
	if C.gst_element_register(plugin, cString(c.Name), C.guint(c.Rank), gtype) == 0 {
		return fmt.Errorf("GStreamer refused the element %s", c.Name)
	}
	return nil
}

func classOf(class *C.GortpClass) *Class { return cgo.Handle(class._go).Value().(*Class) }

//export goClassInit
func goClassInit(class *C.GortpClass) {
	c := classOf(class)
	elementClass := (*C.GstElementClass)(unsafe.Pointer(class))
	C.gst_element_class_set_metadata(elementClass, cString(c.LongName), cString(c.Klass),
		cString(c.Description), cString("The gortp authors"))
	for _, pad := range c.Pads {
		C.gst_element_class_add_pad_template(elementClass, pad.create())
	}
	for i, property := range c.Properties {
		C.g_object_class_install_property((*C.GObjectClass)(unsafe.Pointer(class)), C.guint(i+1), property.spec())
	}
	if c.Base.classInit != nil {
		c.Base.classInit(class)
	}
}
