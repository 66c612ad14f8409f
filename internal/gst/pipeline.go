package gst

/*
#include "glue.h"

static GstElement *top_of(GstElement *element) {
  GstObject *top = gst_object_ref(element), *parent;

  while ((parent = gst_object_get_parent(top))) {
    gst_object_unref(top);
    top = parent;
  }
  return GST_ELEMENT(top);
}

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

// Pipeline gives the outermost bin that an element is in, or else the element. The caller releases it.
func (o Object) Pipeline() Object { return objectOf(C.top_of(o.element())) }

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
