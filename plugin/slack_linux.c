/* Go's monitor thread wakes every 20 µs for as long as streaming threads come and
 * go, which can cost more than the elements do. It is started, with the rest of
 * the runtime, between these two constructors, and so inherits a timer slack that
 * slows it down. The thread that loads the plugin gets its own back. */

#include <sys/prctl.h>

#define SLACK_NS (1000 * 1000)

static int own_slack;

__attribute__((constructor(101))) static void before_runtime(void) {
  own_slack = prctl(PR_GET_TIMERSLACK);
  if (own_slack > 0)
    prctl(PR_SET_TIMERSLACK, SLACK_NS);
}

__attribute__((constructor)) static void after_runtime(void) {
  if (own_slack > 0)
    prctl(PR_SET_TIMERSLACK, own_slack);
}
