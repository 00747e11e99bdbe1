/* The extended Kalman filter of a candidate, run over LANES stretches side by side. Its state is w and then
 * the loads. Each lane may have coefficients and variances of its own.
 *
 * The step is the classical Runge-Kutta scheme of field_advance(), in lanes. A stretch starts from its first
 * row; then for each later row k, filter_seek(k), filter_predict() for each substep, and filter_correct().
 */
#ifndef SERVER_IDENTIFY_GENERATOR_FILTER_H
#define SERVER_IDENTIFY_GENERATOR_FILTER_H

#include "server/identify/generator/candidate.h"
#include "server/math/lanes.h"

/* The loads' correlation time, in rows, and the longest horizon over which a prediction is judged. */
enum { LONGEST_HORIZON = 256 };

/* Rows in which the filter finds the hidden states and the loads. */
enum { LEAD_IN = 16 };

static inline size_t filter_lead_in(struct span stretch)
{
    return stretch.count / 4 < LEAD_IN ? stretch.count / 4 : LEAD_IN;
}

enum { MAX_FILTER_SIZE = MAX_ORDER + MAX_MODES };

/* What one lane runs. An idle one has no rows. */
struct lane {
    struct span rows;
    const struct matrix *theta;
    const struct variances *variances;
};

struct filter {
    const struct series *series;
    const struct candidate *candidate;
    struct matrix effects;
    size_t order, modes, size, terms;

    /* From filter_start(). */
    struct lane lane[LANES];
    size_t rows; /* of the longest lane */
    lanes *theta, sensor[MAX_MODES], process[MAX_MODES];
    lanes *load; /* modes x modes: the loads' covariance in the long run */
    lanes x[MAX_FILTER_SIZE], *covariance;

    /* From filter_seek(). A lane that has ended stays on its last row, and no time passes in it. */
    size_t row[LANES], substeps;
    lanes h, fading; /* of a substep: its length, and the share of a load that outlasts it */
    lanes v[MAX_CHANNELS], y[MAX_MODES];

    /* From filter_predict(), for its substep: next w = transition w + entry (what is added to the rate). */
    lanes *transition, *entry; /* order x order */
    lanes *values;             /* each term's mean */

    /* From filter_correct(), which takes the modes one after another. */
    lanes innovation[MAX_MODES], variance[MAX_MODES];
    lanes *gain; /* modes x size */

    lanes *scratch;
};

struct filter *filter_create(struct arena *arena, const struct series *series,
                             const struct candidate *candidate);

/* Takes the first LANES of `count` lanes. */
void filter_start(struct filter *filter, const struct lane *lane, size_t count);
void filter_seek(struct filter *filter, size_t k);
void filter_predict(struct filter *filter);
void filter_correct(struct filter *filter);

/* All three, for a caller that needs nothing in between. */
void filter_step(struct filter *filter, size_t k);

/* Moves any state through all substeps of the row that was sought, with no correction. */
void filter_advance(struct filter *filter, lanes *x);

static inline bool filter_running(const struct filter *filter, size_t lane, size_t k)
{
    return k < filter->lane[lane].rows.count;
}

/* A lane for each stretch of the series, under the candidate's own coefficients and variances. */
struct lane *filter_lanes(struct arena *arena, const struct series *series,
                          const struct candidate *candidate);

/* The filter's w at each row of the series. */
struct matrix filter_states(struct arena *arena, const struct series *series,
                            const struct candidate *candidate);

#endif
