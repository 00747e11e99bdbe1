#include "client/koopctl/interrupt.h"

#include <math.h>
#include <poll.h>
#include <signal.h>
#include <sys/signalfd.h>
#include <time.h>
#include <unistd.h>

static sigset_t ending_signals(void)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGQUIT);
    /* Blocking would undo nohup: a blocked signal is kept even if it is ignored. */
    struct sigaction hang_up;
    if (sigaction(SIGHUP, NULL, &hang_up) == 0 && hang_up.sa_handler != SIG_IGN)
        sigaddset(&signals, SIGHUP);
    return signals;
}

void interrupt_defer(void)
{
    sigset_t signals = ending_signals();
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    signal(SIGPIPE, SIG_IGN);
}

bool interrupt_pending(void)
{
    sigset_t signals = ending_signals(), pending, both;
    sigemptyset(&pending);
    sigemptyset(&both);
    sigpending(&pending);
    sigandset(&both, &signals, &pending);
    return !sigisemptyset(&both);
}

int interrupt_descriptor(void)
{
    sigset_t signals = ending_signals();
    return signalfd(-1, &signals, SFD_CLOEXEC | SFD_NONBLOCK);
}

bool interrupt_wait(double seconds)
{
    struct pollfd signals = {.fd = interrupt_descriptor(), .events = POLLIN};
    poll(&signals, 1, (int)ceil(1000 * fmin(fmax(seconds, 0), 1e6)));
    if (signals.fd >= 0)
        close(signals.fd);
    return interrupt_pending();
}

double monotonic_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}
