#ifndef GORTP_PROCESS_H
#define GORTP_PROCESS_H

#include <gst/gst.h>

/* Set in the child of a fork, which has none of the Go runtime's threads. A call into
 * Go would sooner or later wait for one. */
extern gboolean gortp_forked;

#define GORTP_FORKED_TEXT \
  "gortp cannot run in a process that forked after loading it: fork before the first use of gortp, or exec in the child"

void gortp_watch_forks(void);
void gortp_forked_init(GstElement *element, GstElementClass *klass);
GstPad *gortp_forked_add_pad(GstElement *element, GstPadTemplate *template, const gchar *name);
GstStateChangeReturn gortp_forked_change_state(GstElement *element, GstStateChange change);

void gortp_protect_go_stacks(void);

#endif
