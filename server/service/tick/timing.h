/* Percentiles of the latest ticks' timing, in seconds. */
#ifndef SERVER_SERVICE_TICK_TIMING_H
#define SERVER_SERVICE_TICK_TIMING_H

#include "proto/json.h"

enum { TIMING_WINDOW = 4096 };

struct timing_window {
    size_t added;
    double seconds[TIMING_WINDOW];
};

/* Starts zeroed. */
struct timing {
    struct timing_window steps, spacings;
    double last_arrival, last_spacing;
};

/* `follows` is false if the time since the tick before means nothing, as at the start of a run. */
void timing_add(struct timing *timing, double arrival, double step, bool follows);

/* Sets `spacing`, `step` and `jitter`. */
void timing_describe(const struct timing *timing, cJSON *ticks);

#endif
