/* The methods of a bin that is a live source, and of its URI handler. */

#include "source.h"
#include "_cgo_export.h"

/* That of every element of ours, which starts and stops it. */
static GstStateChangeReturn (*element_change_state)(GstElement *, GstStateChange);

static GstStateChangeReturn change_state(GstElement *element, GstStateChange change) {
  gboolean pauses = change == GST_STATE_CHANGE_PLAYING_TO_PAUSED;
  GstStateChangeReturn result;

  if (gortp_forked)
    return element_change_state(element, change);
  if (pauses)
    goSourceSetPlaying((GortpElement *)element, FALSE);
  if (change == GST_STATE_CHANGE_PAUSED_TO_READY)
    goSourceInterrupt((GortpElement *)element);
  result = element_change_state(element, change);
  if (result == GST_STATE_CHANGE_FAILURE)
    return result;
  if (change == GST_STATE_CHANGE_PAUSED_TO_PLAYING)
    goSourceSetPlaying((GortpElement *)element, TRUE);
  return GST_STATE_TRANSITION_NEXT(change) == GST_STATE_PAUSED ? GST_STATE_CHANGE_NO_PREROLL : result;
}

static gboolean send_event(GstElement *element, GstEvent *event) {
  if (GST_EVENT_TYPE(event) != GST_EVENT_EOS || gortp_forked)
    return GST_ELEMENT_CLASS(GORTP_PARENT_CLASS(element))->send_event(element, event);
  gst_event_unref(event);
  goSourceEnd((GortpElement *)element);
  return TRUE;
}

void gortp_source_class_init(GortpClass *klass) {
  element_change_state = klass->base.element.change_state;
  klass->base.element.change_state = change_state;
  klass->base.element.send_event = send_event;
}

static GstFlowReturn absorb(GstPad *pad, GstObject *parent, GstBuffer *buffer) {
  gst_proxy_pad_chain_default(pad, parent, buffer);
  return GST_FLOW_OK;
}

void gortp_absorb_flow(GstPad *ghost) {
  GstProxyPad *inner = gst_proxy_pad_get_internal(GST_PROXY_PAD(ghost));

  gst_pad_set_chain_function(GST_PAD(inner), absorb);
  gst_object_unref(inner);
}

#define PROTOCOLS g_quark_from_static_string("gortp-protocols")

static GstURIType get_uri_type(GType type) { return GST_URI_SRC; }

static const gchar *const *get_protocols(GType type) { return g_type_get_qdata(type, PROTOCOLS); }

static gchar *get_uri(GstURIHandler *handler) { return gortp_forked ? NULL : goGetURI((GortpElement *)handler); }

static gboolean set_uri(GstURIHandler *handler, const gchar *uri, GError **error) {
  return !gortp_forked && goSetURI((GortpElement *)handler, (char *)uri, error);
}

static void uri_handler_init(gpointer interface, gpointer data) {
  GstURIHandlerInterface *handler = interface;

  handler->get_type = get_uri_type;
  handler->get_protocols = get_protocols;
  handler->get_uri = get_uri;
  handler->set_uri = set_uri;
}

void gortp_add_uri_handler(GType type, const char *protocol) {
  g_type_set_qdata(type, PROTOCOLS, g_strsplit(protocol, " ", -1));
  g_type_add_interface_static(type, GST_TYPE_URI_HANDLER, &(GInterfaceInfo){uri_handler_init});
}
