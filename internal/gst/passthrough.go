package gst

/*
#cgo pkg-config: gio-2.0
#include <gio/gio.h>
#include "glue.h"

static GstFlowReturn pass_buffer(GstPad *pad, GstObject *parent, GstBuffer *buffer) {
  return gst_pad_push(GST_ELEMENT(parent)->srcpads->data, buffer);
}

static GstFlowReturn pass_list(GstPad *pad, GstObject *parent, GstBufferList *list) {
  return gst_pad_push_list(GST_ELEMENT(parent)->srcpads->data, list);
}

static void pass_through(GstPad *sink, GstPad *src) {
  guint proxy = GST_PAD_FLAG_PROXY_CAPS | GST_PAD_FLAG_PROXY_ALLOCATION | GST_PAD_FLAG_PROXY_SCHEDULING;

  gst_pad_set_chain_function(sink, pass_buffer);
  gst_pad_set_chain_list_function(sink, pass_list);
  GST_OBJECT_FLAG_SET(sink, proxy);
  GST_OBJECT_FLAG_SET(src, GST_PAD_FLAG_PROXY_CAPS);
}

static gboolean queue_pad(GstPad *pad, gpointer queue) {
  g_queue_push_tail(queue, gst_object_ref(pad));
  return FALSE;
}

static void queue_linked_pads(GstPad *pad, GQueue *queue) { gst_pad_forward(pad, queue_pad, queue); }
*/
import "C"

import (
	"slices"
	"unsafe"
)

// AddPassthroughPads adds the pads "sink" and "src" to an element that only
// watches events. Buffers and lists go from one to the other without entering Go.
func (e *Element) AddPassthroughPads(event func(Event) bool) (sink, src Pad) {
	sink = e.NewPad("sink", "sink", PadHandlers{Event: event})
	src = e.NewPad("src", "src", PadHandlers{})
	C.pass_through(sink.c, src.c)
	e.AddPad(sink)
	e.AddPad(src)
	return sink, src
}

// Downstream yields the elements that a source pad's data goes to, nearest
// first, into and out of bins. Each is borrowed for its turn.
func (p Pad) Downstream(yield func(Object) bool) {
	queue := C.g_queue_new()
	defer C.g_queue_free_full(queue, C.GDestroyNotify(C.gst_object_unref))
	C.g_queue_push_tail(queue, C.gst_object_ref(C.gpointer(p.c)))

	// The queue keeps every pad that it has had, so that a loop shows.
	var seen []*C.GstPad
	for link := queue.head; link != nil; link = link.next {
		src := (*C.GstPad)(link.data)
		if slices.Contains(seen, src) {
			continue
		}
		seen = append(seen, src)
		peer := C.gst_pad_get_peer(src)
		if peer == nil {
			continue
		}
		C.queue_linked_pads(peer, queue)
		element := objectOf(C.gst_pad_get_parent_element(peer))
		C.gst_object_unref(C.gpointer(peer))
		if element.c != nil {
			more := yield(element)
			element.Unref()
			if !more {
				return
			}
		}
	}
}

// IsA reports whether the object is of the named GType or of one derived from it.
func (o Object) IsA(typeName string) bool {
	gtype := C.g_type_from_name(cString(typeName))
	return gtype != 0 && C.g_type_is_a(o.c.g_type_instance.g_class.g_type, gtype) != 0
}

// Resolve gives the address that GStreamer's network elements use for a host.
func Resolve(host string) (string, error) {
	resolver := C.g_resolver_get_default()
	defer C.g_object_unref(C.gpointer(resolver))
	var failure *C.GError
	addresses := C.g_resolver_lookup_by_name(resolver, validText(host), nil, &failure)
	if addresses == nil {
		return "", takeError(failure)
	}
	defer C.g_resolver_free_addresses(addresses)
	return takeString(C.g_inet_address_to_string((*C.GInetAddress)(unsafe.Pointer(addresses.data)))), nil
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
