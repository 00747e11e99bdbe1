/* The prediction-error method: Levenberg-Marquardt on the filter's innovations, in turn with the likeliest
 * variances. It removes the bias that noise gives a regression, and is what fits coarse steps, hidden states,
 * a dead time and an actuator's curve. */
#ifndef SERVER_IDENTIFY_GENERATOR_REFINE_H
#define SERVER_IDENTIFY_GENERATOR_REFINE_H

#include "server/identify/generator/candidate.h"

/* Starts from the candidate as it is, and changes it in place. False if its filter blows up. Adds the
 * multiplications that it took, roughly, to `work`, and cuts its iterations short once that is over budget.
 */
bool refine(struct arena *arena, const struct series *series, struct candidate *candidate, bool for_rest,
            double *work, double budget);

#endif
