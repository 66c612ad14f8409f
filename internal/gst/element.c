/* Type registration, and the GObject and GstElement methods of every element. */

#include "_cgo_export.h"

static void set_property(GObject *object, guint id, const GValue *value, GParamSpec *spec) {
  if (gortp_forked)
    return;
  goSetProperty((GortpElement *)object, id, (GValue *)value);
}

static void get_property(GObject *object, guint id, GValue *value, GParamSpec *spec) {
  if (gortp_forked)
    return;
  goGetProperty((GortpElement *)object, id, value);
}

static void finalize(GObject *object) {
  GortpElement *self = (GortpElement *)object;

  if (!gortp_forked)
    goFinalize(self);
  g_free(self->state);
  G_OBJECT_CLASS(GORTP_PARENT_CLASS(self))->finalize(object);
}

static GstStateChangeReturn change_state(GstElement *element, GstStateChange change) {
  GortpElement *self = (GortpElement *)element;
  GstStateChangeReturn result;

  if (gortp_forked)
    return gortp_forked_change_state(element, change);
  if (change == GST_STATE_CHANGE_READY_TO_PAUSED || change == GST_STATE_CHANGE_PAUSED_TO_PLAYING)
    gortp_protect_go_stacks(); /* only before data flows, since it takes a system call for each signal */
  if (change == GST_STATE_CHANGE_READY_TO_PAUSED && !goStart(self))
    return GST_STATE_CHANGE_FAILURE;
  result = GST_ELEMENT_CLASS(GORTP_PARENT_CLASS(self))->change_state(element, change);
  /* A bin whose preroll has failed is still READY, and so never changes from PAUSED. */
  if (GST_STATE_TRANSITION_NEXT(change) <= GST_STATE_READY ||
      (change == GST_STATE_CHANGE_READY_TO_PAUSED && result == GST_STATE_CHANGE_FAILURE))
    goStop(self);
  return result;
}

static GstPad *request_new_pad(GstElement *element, GstPadTemplate *template, const gchar *name,
                               const GstCaps *caps) {
  if (gortp_forked)
    return gortp_forked_add_pad(element, template, name);
  return goRequestPad((GortpElement *)element, template->name_template, (char *)name);
}

static void release_pad(GstElement *element, GstPad *pad) {
  if (gortp_forked)
    gst_element_remove_pad(element, pad);
  else
    goReleasePad((GortpElement *)element, pad);
}

static void class_init(gpointer g_class, gpointer go) {
  GObjectClass *object_class = g_class;
  GstElementClass *element_class = g_class;

  object_class->set_property = set_property;
  object_class->get_property = get_property;
  object_class->finalize = finalize;
  element_class->change_state = change_state;
  element_class->request_new_pad = request_new_pad;
  element_class->release_pad = release_pad;
  ((GortpClass *)g_class)->go = (guintptr)go;
  goClassInit(g_class);
}

static void instance_init(GTypeInstance *instance, gpointer g_class) {
  if (gortp_forked) {
    gortp_forked_init((GstElement *)instance, g_class);
    return;
  }
  gortp_protect_go_stacks();
  goInstanceInit((GortpElement *)instance, g_class);
}

GType gortp_register_type(GType parent, const char *name, guintptr go) {
  GTypeInfo info = {
      .class_size = sizeof(GortpClass),
      .class_init = class_init,
      .class_data = (gpointer)go,
      .instance_size = sizeof(GortpElement),
      .instance_init = instance_init,
  };

  return g_type_register_static(parent, name, &info, 0);
}

gboolean gortp_plugin_init(GstPlugin *plugin) {
  gortp_watch_forks();
  return goPluginInit(plugin);
}

static gboolean query_latency(GstPad *pad, GstObject *parent, GstQuery *query) {
  if (!gortp_pad_query_default(pad, parent, query))
    return FALSE;
  if (GST_QUERY_TYPE(query) == GST_QUERY_LATENCY && !gortp_forked)
    goAddLatency((GortpElement *)parent, query);
  return TRUE;
}

void gortp_answer_latency(GstPad *srcpad) { gst_pad_set_query_function(srcpad, query_latency); }
