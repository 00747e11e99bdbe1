/* The noise of a candidate, by maximum likelihood of its filter's innovations. */
#ifndef SERVER_IDENTIFY_GENERATOR_VARIANCES_H
#define SERVER_IDENTIFY_GENERATOR_VARIANCES_H

#include "server/identify/generator/candidate.h"

/* One step of a pattern search over each mode's process noise and load; false if no mode gained by it. With
 * `scale_only`, the filter keeps its gain. `weight` is for the square of the innovations at each row, or
 * NULL. */
bool variances_improve(struct arena *arena, const struct series *series, const double *weight,
                       bool scale_only, struct candidate *candidate);

/* Whether a load that acts as the inputs do is likelier than the loads so far, which it then replaces. */
bool variances_try_input_load(struct arena *arena, const struct series *series, const double *weight,
                              struct candidate *candidate);

/* Scans the process noise, and then steps until nothing is gained. */
void variances_fit(struct arena *arena, const struct series *series, const double *weight,
                   struct candidate *candidate);

/* Gives each mode a load, if it has none and a stretch is long enough to show one. */
void variances_allow_loads(const struct series *series, struct candidate *candidate);

/* Variances under which the filter hardly corrects a stable model, so that its errors are a free run's. */
void variances_for_free_run(const struct series *series, struct candidate *candidate);

#endif
