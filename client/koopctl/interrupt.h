/* Ctrl-C, SIGTERM and a hang-up, for subcommands that must tidy up before they end.
 *
 * The signals are blocked, not handled, so they never cut a call short. Threads started afterwards inherit
 * that.
 */
#ifndef CLIENT_KOOPCTL_INTERRUPT_H
#define CLIENT_KOOPCTL_INTERRUPT_H

#include <stdbool.h>

/* From now on these signals wait to be asked for, and a closed pipe is an error of write(). */
void interrupt_defer(void);

/* Whether one has come. It stays true. */
bool interrupt_pending(void);

/* Sleeps until one comes, at most that long. Returns interrupt_pending(). */
bool interrupt_wait(double seconds);

/* A descriptor for poll(), readable once one has come; -1 on failure. The caller closes it. */
int interrupt_descriptor(void);

/* Seconds on a clock that never steps. */
double monotonic_seconds(void);

#endif
