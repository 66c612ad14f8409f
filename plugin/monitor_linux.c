/* Slows the Go runtime's monitor thread, through its timer slack.
 *
 * A thread that has returned to C keeps its Go processor until the monitor takes it back. While
 * any does, the monitor looks every 20 µs. Once none does, it sleeps until the next call wakes
 * it, and then interrupts that call. Either costs more than a live stream's elements do. With a
 * slack above the time between two frames, neither happens.
 *
 * Without privileges a thread's slack can be set only by itself, or by its creator. The other
 * threads must not inherit this one, since their timers and their short sleeps would be as late. */

#include <pthread.h>
#include <stdatomic.h>
#include <sys/prctl.h>

#define MONITOR_SLACK_NS 100000000UL
/* The runtime's first thread initializes it, and starts the monitor before any other. */
#define MONITOR_THREAD 1

int __real_pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *), void *argument);

/* The linker sends the runtime's calls of pthread_create here. */
__attribute__((visibility("hidden"))) int __wrap_pthread_create(pthread_t *thread, const pthread_attr_t *attributes,
                                                                void *(*run)(void *), void *argument) {
  static atomic_uint started;
  static unsigned long host_slack;
  unsigned long own_slack = prctl(PR_GET_TIMERSLACK);
  int result;

  if (started == 0)
    host_slack = own_slack;
  prctl(PR_SET_TIMERSLACK, started++ == MONITOR_THREAD ? MONITOR_SLACK_NS : host_slack);
  result = __real_pthread_create(thread, attributes, run, argument);
  prctl(PR_SET_TIMERSLACK, own_slack);
  return result;
}
