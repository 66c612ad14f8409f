package gst

/*
#include "glue.h"

static gboolean queue_pad(GstPad *pad, gpointer queue) {
  g_queue_push_tail(queue, gst_object_ref(pad));
  return FALSE;
}

static void queue_linked_pads(GstPad *pad, GQueue *queue) { gst_pad_forward(pad, queue_pad, queue); }

static void queue_element(const GValue *item, gpointer queue) { g_queue_push_tail(queue, g_value_dup_object(item)); }

static void queue_elements(GstElement *top, GQueue *queue) {
  GstIterator *all;

  if (!GST_IS_BIN(top))
    return;
  all = gst_bin_iterate_recurse(GST_BIN(top));
  while (gst_iterator_foreach(all, queue_element, queue) == GST_ITERATOR_RESYNC) {
    g_queue_clear_full(queue, gst_object_unref);
    gst_iterator_resync(all);
  }
  gst_iterator_free(all);
}
*/
import "C"

import (
	"slices"
	"unsafe"
)

// Pipeline gives the outermost bin that an element is in, or else the element. The caller releases it.
func (o Object) Pipeline() Object {
	top := (*C.GstObject)(C.gst_object_ref(C.gpointer(o.c)))
	for parent := C.gst_object_get_parent(top); parent != nil; parent = C.gst_object_get_parent(top) {
		C.gst_object_unref(C.gpointer(top))
		top = parent
	}
	return ObjectAt(unsafe.Pointer(top))
}

// Elements yields the elements in a bin and in the bins inside it. Each is borrowed for its turn.
func (o Object) Elements(yield func(Object) bool) {
	queue := C.g_queue_new()
	defer C.g_queue_free_full(queue, C.GDestroyNotify(C.gst_object_unref))
	C.queue_elements(o.element(), queue)
	for link := queue.head; link != nil; link = link.next {
		if !yield(objectOf((*C.GstElement)(link.data))) {
			return
		}
	}
}

// Downstream yields the elements that a source pad's data goes to, nearest
// first, into and out of bins. Each is borrowed for its turn.
func (p Pad) Downstream(yield func(Object) bool) { p.walk(yield) }

// Upstream likewise yields those that a sink pad's data comes from.
func (p Pad) Upstream(yield func(Object) bool) { p.walk(yield) }

func (p Pad) walk(yield func(Object) bool) {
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
