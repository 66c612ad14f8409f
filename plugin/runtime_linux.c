/* Starts the Go runtime so that the process stays as its host set it up.
 *
 * The runtime's own constructor runs between the two here. It installs signal
 * handlers and starts a thread, which does the rest while the host waits for its
 * first call into Go. */

#include <pthread.h>
#include <signal.h>
#include <sys/resource.h>

/* What the host had set as it loaded the plugin. */
static struct {
  sigset_t signal_mask;
  struct sigaction on_broken_pipe;
  struct rlimit open_files;
} host;

__attribute__((constructor(101))) static void before_runtime(void) {
  sigset_t all;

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
