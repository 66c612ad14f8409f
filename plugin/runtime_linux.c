/* Starts the Go runtime so that the process stays as its host set it up.
 *
 * The runtime's own constructor runs between the two here. It installs signal
 * handlers and starts a thread, which does the rest while the host waits for its
 * first call into Go. */

#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/prctl.h>
#include <sys/resource.h>

/* What the host had set as it loaded the plugin. */
static struct {
  sigset_t signal_mask;
  struct sigaction on_broken_pipe;
  struct rlimit open_files;
  int timer_slack;
} host;

__attribute__((constructor(101))) static void before_runtime(void) {
  sigset_t all;

  host.timer_slack = prctl(PR_GET_TIMERSLACK);
  getrlimit(RLIMIT_NOFILE, &host.open_files);
  sigaction(SIGPIPE, NULL, &host.on_broken_pipe);
  /* The runtime's threads inherit this mask, and unblock only what Go needs. */
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &host.signal_mask);
}

__attribute__((constructor)) static void after_runtime(void) {
  /* Go's handler would keep the host's children from inheriting SIG_IGN. */
  sigaction(SIGPIPE, &host.on_broken_pipe, NULL);
  pthread_sigmask(SIG_SETMASK, &host.signal_mask, NULL);
}

/* Package syscall raises the soft limit as it is initialized, which breaks select(). */
__attribute__((visibility("hidden"))) void gortp_restore_limits(void) {
  setrlimit(RLIMIT_NOFILE, &host.open_files);
}

/* Go's monitor thread sleeps for 20 µs at a time while streaming threads come and
 * go, which costs more than the elements do. With this much timer slack, a live
 * stream does not wake it at all. */
#define MONITOR_SLACK_NS (100 * 1000 * 1000)

/* The runtime's first thread initializes it, and starts the monitor before any other. */
#define MONITOR_THREAD 1

int __real_pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *), void *argument);

/* The linker sends the runtime's calls of pthread_create here. A thread inherits
 * its creator's slack, and all but the monitor need the host's for their timers. */
__attribute__((visibility("hidden"))) int __wrap_pthread_create(pthread_t *thread, const pthread_attr_t *attributes,
                                                                void *(*run)(void *), void *argument) {
  static atomic_uint started;
  int own_slack = prctl(PR_GET_TIMERSLACK);
  int result;

  prctl(PR_SET_TIMERSLACK, atomic_fetch_add(&started, 1) == MONITOR_THREAD ? MONITOR_SLACK_NS : host.timer_slack);
  result = __real_pthread_create(thread, attributes, run, argument);
  prctl(PR_SET_TIMERSLACK, own_slack);
  return result;
}
