#ifndef GORTP_TASK_H
#define GORTP_TASK_H

#include <gst/gst.h>

void gortp_pad_bind_loop(GstPad *pad);
void gortp_pad_start_loop(GstPad *pad);

#endif
