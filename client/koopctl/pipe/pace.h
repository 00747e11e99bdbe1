/* How often a rig sends its samples, and so how long it may take before it counts as silent. Seconds. */
#ifndef CLIENT_KOOPCTL_PIPE_PACE_H
#define CLIENT_KOOPCTL_PIPE_PACE_H

#include <stdbool.h>
#include <stddef.h>

/* Starts zeroed. */
struct pace {
    size_t gaps;    /* between samples, so far */
    double spacing; /* the longest of the recent ones */
    bool stalled;   /* the last one was far longer */
};

void pace_add(struct pace *pace, double gap);
double pace_patience(const struct pace *pace);

#endif
