/* Fits Go in with the host's signal handlers. */

#include <signal.h>

#include "process.h"

/* A handler without SA_ONSTACK runs on whatever stack it interrupts, and overflows a
 * goroutine's. Go adds the flag only to those that it finds as it starts. The flag
 * changes nothing for a thread that has no signal stack. */
void gortp_protect_go_stacks(void) {
  for (int number = 1; number < NSIG; number++) {
    struct sigaction action;

    if (sigaction(number, NULL, &action) != 0 || action.sa_flags & SA_ONSTACK || action.sa_handler == SIG_DFL ||
        action.sa_handler == SIG_IGN)
      continue;
    action.sa_flags |= SA_ONSTACK;
    sigaction(number, &action, NULL);
  }
}
