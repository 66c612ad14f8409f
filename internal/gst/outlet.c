/* A GstBaseSink that leads to Go. It has no factory: only our bins make one. */

#include <gst/base/gstbasesink.h>

#include "_cgo_export.h"
#include "outlet.h"

typedef struct {
  GstBaseSink base;
  guintptr go;
  gboolean undescribed; /* Go has not seen the caps */
  GArray *inputs;       /* of GortpInput: the buffers in hand */
} GortpOutlet;

#define OUTLET(sink) ((GortpOutlet *)(sink))

static GstBaseSinkClass *parent_class;

static gboolean set_caps(GstBaseSink *sink, GstCaps *caps) {
  OUTLET(sink)->undescribed = TRUE;
  return TRUE;
}

static GstFlowReturn describe(GstBaseSink *sink) {
  if (!OUTLET(sink)->undescribed)
    return GST_FLOW_OK;
  OUTLET(sink)->undescribed = FALSE;
  return goOutletDescribe(OUTLET(sink)->go, sink->sinkpad);
}

static GstFlowReturn prepare(GstBaseSink *sink, GstBuffer *buffer) { return describe(sink); }

static GstFlowReturn prepare_list(GstBaseSink *sink, GstBufferList *list) { return describe(sink); }

/* After an interruption, waits out the pause. Reports whether to call Go again. */
static gboolean resumes(GstBaseSink *sink, GstFlowReturn *flow) {
  return *flow == GORTP_FLOW_INTERRUPTED && (*flow = gst_base_sink_wait_preroll(sink)) == GST_FLOW_OK;
}

static void add_input(GortpOutlet *self, GstBuffer *buffer) {
  GortpInput in = {buffer};

  if (gst_buffer_map(buffer, &in.map, GST_MAP_READ))
    g_array_append_val(self->inputs, in);
}

static GstFlowReturn render_inputs(GstBaseSink *sink) {
  GArray *inputs = OUTLET(sink)->inputs;
  GortpInput *in = (GortpInput *)inputs->data;
  GstFlowReturn flow;

  do
    flow = goOutletRender(OUTLET(sink)->go, in, inputs->len, gst_base_sink_get_latency(sink));
  while (resumes(sink, &flow));
  for (guint i = 0; i < inputs->len; i++)
    gst_buffer_unmap(in[i].buffer, &in[i].map);
  g_array_set_size(inputs, 0);
  return flow;
}

static GstFlowReturn render(GstBaseSink *sink, GstBuffer *buffer) {
  add_input(OUTLET(sink), buffer);
  return render_inputs(sink);
}

static GstFlowReturn render_list(GstBaseSink *sink, GstBufferList *list) {
  for (guint i = 0, length = gst_buffer_list_length(list); i < length; i++)
    add_input(OUTLET(sink), gst_buffer_list_get(list, i));
  return render_inputs(sink);
}

static gboolean event(GstBaseSink *sink, GstEvent *event) {
  goOutletEvent(OUTLET(sink)->go, event);
  return parent_class->event(sink, event);
}

static GstFlowReturn wait_event(GstBaseSink *sink, GstEvent *event) {
  GstFlowReturn flow = describe(sink);

  if (flow == GST_FLOW_OK)
    flow = parent_class->wait_event(sink, event);
  if (flow == GST_FLOW_OK && GST_EVENT_TYPE(event) == GST_EVENT_EOS) {
    do
      flow = goOutletFinish(OUTLET(sink)->go);
    while (resumes(sink, &flow));
  }
  return flow;
}

static gboolean unlock(GstBaseSink *sink) {
  if (!gortp_forked)
    goOutletInterrupt(OUTLET(sink)->go, TRUE);
  return TRUE;
}

static gboolean unlock_stop(GstBaseSink *sink) {
  if (!gortp_forked)
    goOutletInterrupt(OUTLET(sink)->go, FALSE);
  return TRUE;
}

static void finalize(GObject *object) {
  if (!gortp_forked)
    goPadUnbind(OUTLET(object)->go);
  g_array_unref(OUTLET(object)->inputs);
  G_OBJECT_CLASS(parent_class)->finalize(object);
}

static void class_init(gpointer g_class, gpointer data) {
  static GstStaticPadTemplate template = GST_STATIC_PAD_TEMPLATE("sink", GST_PAD_SINK, GST_PAD_ALWAYS, GST_STATIC_CAPS_ANY);
  GstBaseSinkClass *klass = g_class;

  parent_class = g_type_class_peek_parent(g_class);
  gst_element_class_set_static_metadata(g_class, "Outlet", "Sink", "Gives buffers to its bin when they are due", "The gortp authors");
  gst_element_class_add_static_pad_template(g_class, &template);
  G_OBJECT_CLASS(g_class)->finalize = finalize;
  klass->set_caps = set_caps;
  klass->prepare = prepare;
  klass->prepare_list = prepare_list;
  klass->render = render;
  klass->render_list = render_list;
  klass->event = event;
  klass->wait_event = wait_event;
  klass->unlock = unlock;
  klass->unlock_stop = unlock_stop;
}

GstElement *gortp_outlet_new(guintptr go) {
  static gsize type;
  GortpOutlet *self;

  if (g_once_init_enter(&type))
    g_once_init_leave(&type, g_type_register_static_simple(GST_TYPE_BASE_SINK, GORTP_OUTLET_NAME, sizeof(GstBaseSinkClass),
                                                           class_init, sizeof(GortpOutlet), NULL, 0));
  self = g_object_new(type, "enable-last-sample", FALSE, "processing-deadline", (guint64)0, NULL);
  self->go = go;
  self->inputs = g_array_new(FALSE, FALSE, sizeof(GortpInput));
  return GST_ELEMENT(self);
}
