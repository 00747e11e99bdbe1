/* Turns samples, as uploads and plants bring them, into the runs that a fit can read: each at least two
 * samples long, with rising times and a finite input. docs/protocol.md has the rules. */
#ifndef SERVER_SERVICE_DATA_RUNS_H
#define SERVER_SERVICE_DATA_RUNS_H

#include "server/service/tick/ticker.h"
#include "server/store/datasets.h"

struct run_counts {
    size_t samples, runs; /* that are kept */
    size_t dropped, splits, missing;
};

/* Starts zeroed, but for held.sensors. */
struct runs {
    struct samples held;
    size_t room;
    size_t length;   /* of the run that is open; 0: none */
    double u_before; /* the input before its last sample's */
    uint64_t seq;    /* of the last tick */
    struct run_counts counts;
};

/* `u` is NaN where it is not known, and NULL in a run with no logged input. A reading that is not finite is
 * missing. False when out of memory. */
bool runs_add(struct runs *runs, double t, const double *x, const double *u);

/* The same for a tick that is in order. It says which input the one before really had, or begins a new run.
 */
bool runs_add_tick(struct runs *runs, const struct tick_record *record);

/* Ends the open run. */
void runs_break(struct runs *runs);

/* How many of the held samples nothing that follows can change. */
size_t runs_ready(const struct runs *runs);

/* Moves those into `taken`, for samples_release(). False when out of memory. */
bool runs_take(struct runs *runs, struct samples *taken);

/* Makes room for `count` samples in arrays from malloc(), of which `room` is the size so far. */
bool samples_reserve(struct samples *samples, size_t *room, size_t count);

/* Appends, into room that has been reserved. */
void samples_append(struct samples *samples, const struct samples *more);
void samples_release(struct samples *samples);

#endif
