/* One model among those compared, in the series' scaled units:
 *
 *     w' = theta psi(w, v) + load + process noise,    y = the first states + sensor noise,
 *
 * where y are the measured modes. The load drifts: it stands for slow walls and for what was not logged.
 */
#ifndef SERVER_IDENTIFY_GENERATOR_CANDIDATE_H
#define SERVER_IDENTIFY_GENERATOR_CANDIDATE_H

#include "server/identify/generator/series.h"
#include "server/identify/generator/structure.h"

/* For each mode. */
struct variances {
    double sensor[MAX_MODES];
    double process[MAX_MODES]; /* per unit of time */
    double load[MAX_MODES];    /* all 0 for a model without loads */
    double input_load;         /* of a further one that acts as each input does, in the input's unit */
};

/* Per row. A mode that is gone well within one has no rate that the data could tell, and only makes the model
 * stiff, so none may be faster than the second. */
enum { INSTANT_RATE = 5, FASTEST_RATE = 6 };

struct candidate {
    struct structure structure;
    struct terms terms;
    struct matrix theta;          /* states x terms */
    struct matrix without[FOLDS]; /* the same, fitted without each fold */
    /* A refinement's folds are linearizations, which hold only close by. There `without` goes just this share
     * of the way from theta, and whatever follows from it has to be extrapolated. */
    double fold_share;
    double delay;
    double curve[MAX_INPUTS][ACTUATOR_DEGREE - 1]; /* v = s + curve[0] s^2 + curve[1] s^3 */
    struct variances variances;
    double size[MAX_ORDER]; /* each hidden state's mean square, which says how little is known of it at a
                               start */

    double ridge;           /* on the nonlinear terms, relative to the linear ones */
    double condition;       /* of the least-squares problem, with its columns scaled alike */
    size_t growing;         /* modes that clearly grow within the data */
    size_t ringing;         /* modes that oscillate, and grow or are little damped */
    size_t lasting;         /* modes that do either */
    double fastest, growth; /* largest |eigenvalue|, and largest real part, at the origin */
    size_t quirks;          /* see quirks.h */
};

static inline size_t candidate_order(const struct candidate *candidate)
{
    return candidate->theta.rows;
}

static inline size_t candidate_modes(const struct candidate *candidate)
{
    return (size_t)candidate->structure.modes;
}

/* With all coefficients 0. False if the structure has too many terms. */
bool candidate_blank(struct arena *arena, const struct series *series, const struct structure *structure,
                     struct candidate *candidate);

/* Copies what `to` has in common with `from`, so that a refinement can start from there. */
void candidate_inherit(const struct candidate *from, struct candidate *to);

/* Makes a new hidden state a low-pass filter of the given term. With `in_its_place`, the other states feel
 * the filter in place of that term; else they do not feel it yet. */
void candidate_add_lag(struct candidate *candidate, size_t state, size_t term, double time_constant,
                       bool in_its_place);

/* Sets `lasting`, `fastest` and `growth` from theta. */
bool candidate_measure(struct arena *arena, const struct series *series, struct candidate *candidate);

/* Counts the slow modes that could be a drift: those that last, and those that are neither seen to die out
 * nor moved by the inputs across the data's span. */
size_t candidate_drifts(struct arena *arena, const struct series *series, const struct candidate *candidate);

/* Sets the ridge from the share of the linear terms' effect, in squares, that the model leaves unexplained.
 */
void candidate_set_ridge(struct candidate *candidate, double unexplained);

/* The penalty on the square of a term's coefficient, once that is divided by its `scale`, the inverse of its
 * column's norm. `scale` is for the terms of one equation. */
double candidate_ridge(const struct candidate *candidate, const double *scale, size_t term);

/* Clears the coefficients that the structure lacks. */
void candidate_prune(struct candidate *candidate);

size_t candidate_parameters(const struct series *series, const struct candidate *candidate);

/* Between the loads on two modes, in the long run. */
double candidate_load_covariance(const struct series *series, const struct candidate *candidate,
                                 const struct variances *variances, size_t one, size_t other);

/* The channels v, with a row for each row of the series. */
struct matrix candidate_effects(struct arena *arena, const struct series *series,
                                const struct candidate *candidate);

/* Coefficients on a candidate's terms, as a field. */
struct field candidate_field(struct arena *arena, const struct candidate *candidate, struct matrix theta);

#endif
