/* Sets the pace of the Go runtime's monitor thread, through its timer slack. */

#include <errno.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/prctl.h>

/* The runtime's first thread initializes it, and starts the monitor before any other. */
#define MONITOR_THREAD 1

static pthread_t monitor;
static int host_slack;

__attribute__((constructor(101))) static void before_runtime(void) { host_slack = prctl(PR_GET_TIMERSLACK); }

int __real_pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *), void *argument);

/* The linker sends the runtime's calls of pthread_create here. A thread inherits its
 * creator's slack, and one that the monitor starts needs the host's for its timers. */
__attribute__((visibility("hidden"))) int __wrap_pthread_create(pthread_t *thread, const pthread_attr_t *attributes,
                                                                void *(*run)(void *), void *argument) {
  static atomic_uint started;
  int own_slack = prctl(PR_GET_TIMERSLACK);
  int is_monitor = atomic_fetch_add(&started, 1) == MONITOR_THREAD;
  int result;

  prctl(PR_SET_TIMERSLACK, host_slack);
  result = __real_pthread_create(thread, attributes, run, argument);
  prctl(PR_SET_TIMERSLACK, own_slack);
  if (is_monitor && result == 0)
    monitor = *thread;
  else if (is_monitor)
    atomic_fetch_sub(&started, 1); /* the runtime tries again */
  return result;
}

static atomic_ulong wanted_slack;
static sem_t slack_set;

static void set_own_slack(int number) {
  int saved = errno;

  prctl(PR_SET_TIMERSLACK, atomic_load(&wanted_slack));
  sem_post(&slack_set);
  errno = saved;
}

/* Without privileges a thread can set only its own slack, so the monitor does it in a
 * handler. Linux never raises SIGSTKFLT, and Go never blocks it. Calls must not overlap. */
void gortp_set_monitor_slack(unsigned long nanoseconds) {
  struct sigaction ours = {.sa_handler = set_own_slack, .sa_flags = SA_ONSTACK}, theirs;

  atomic_store(&wanted_slack, nanoseconds);
  sem_init(&slack_set, 0, 0);
  sigaction(SIGSTKFLT, &ours, &theirs);
  if (pthread_kill(monitor, SIGSTKFLT) == 0)
    while (sem_wait(&slack_set) != 0 && errno == EINTR)
      continue;
  sigaction(SIGSTKFLT, &theirs, NULL);
}
