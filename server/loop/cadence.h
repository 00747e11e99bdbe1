/* The usual spacing of ticks: the median of the last few, so that no gap or burst counts as usual. */
#ifndef SERVER_LOOP_CADENCE_H
#define SERVER_LOOP_CADENCE_H

#include <stddef.h>

enum { CADENCE_MEMORY = 7, GAP_STEPS = 5 /* a spacing of more usual ones is a gap */ };

/* Starts zeroed. */
struct cadence {
    size_t count;
    double spacings[CADENCE_MEMORY];
};

void cadence_add(struct cadence *cadence, double spacing);

/* NaN before the first spacing. */
double cadence_usual(const struct cadence *cadence);

#endif
