#ifndef GORTP_OUTLET_H
#define GORTP_OUTLET_H

#include <gst/gst.h>

#define GORTP_OUTLET_NAME "GstGoRtpOutlet"

/* What Go answers when a wait of its own was interrupted. */
#define GORTP_FLOW_INTERRUPTED GST_FLOW_CUSTOM_SUCCESS

GstElement *gortp_outlet_new(guintptr go);

#endif
