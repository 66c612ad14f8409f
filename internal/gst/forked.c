/* An element in the child of a fork. It never calls Go. It can be made and linked,
 * so that the application gets as far as starting it, and finds the error on its bus. */

#include <pthread.h>

#include "glue.h"

gboolean gortp_forked;

static void note_fork(void) { gortp_forked = TRUE; }

void gortp_watch_forks(void) { pthread_atfork(NULL, NULL, note_fork); }

GstPad *gortp_forked_add_pad(GstElement *element, GstPadTemplate *template, const gchar *name) {
  GstPad *pad = gst_pad_new_from_template(template, name);

  return gst_element_add_pad(element, pad) ? pad : NULL;
}

void gortp_forked_init(GstElement *element, GstElementClass *klass) {
  for (GList *each = gst_element_class_get_pad_template_list(klass); each; each = each->next) {
    GstPadTemplate *template = each->data;
    GstPad *pad = gst_element_get_static_pad(element, template->name_template);

    if (pad) { /* a base class's, whose functions lead to our glue */
      gst_pad_set_event_function(pad, gst_pad_event_default);
      gst_pad_set_query_function(pad, gst_pad_query_default);
      gst_object_unref(pad);
    } else if (template->presence == GST_PAD_ALWAYS) {
      gortp_forked_add_pad(element, template, template->name_template);
    }
  }
}

GstStateChangeReturn gortp_forked_change_state(GstElement *element, GstStateChange change) {
  GstElementClass *base = GORTP_PARENT_CLASS(element);
  GError *error;

  if (GST_STATE_TRANSITION_NEXT(change) <= GST_STATE_TRANSITION_CURRENT(change))
    return base->change_state(element, change);
  error = g_error_new_literal(GST_LIBRARY_ERROR, GST_LIBRARY_ERROR_INIT, GORTP_FORKED_TEXT);
  base->post_message(element, gst_message_new_error(GST_OBJECT(element), error, NULL));
  g_error_free(error);
  return GST_STATE_CHANGE_FAILURE;
}
