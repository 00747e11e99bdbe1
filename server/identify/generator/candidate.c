#include "server/identify/generator/candidate.h"

#include "server/math/eigenvalues.h"
#include "server/math/linalg.h"

#include <math.h>
#include <string.h>

/* As a damping ratio. */
static const double little_damping = 0.3;

bool candidate_blank(struct arena *arena, const struct series *series, const struct structure *structure,
                     struct candidate *candidate)
{
    *candidate = (struct candidate){.structure = *structure,
                                    .fold_share = 1,
                                    .terms = structure_terms(arena, structure, series->channels)};
    if (!candidate->terms.drift)
        return false;
    const size_t order = structure_order(structure), terms = terms_count(candidate->terms);
    candidate->theta = matrix_zeros(arena, order, terms);
    for (size_t fold = 0; fold < FOLDS; fold++)
        candidate->without[fold] = matrix_zeros(arena, order, terms);
    for (size_t i = 0; i < MAX_ORDER; i++)
        candidate->size[i] = 1; /* the data spans about 1 */
    return true;
}

/* Where a state of `from` stands in `to`; past the end if it has no place there. */
static size_t state_in(const struct candidate *to, const struct candidate *from, size_t state)
{
    if (state >= candidate_modes(from))
        return state - candidate_modes(from) + candidate_modes(to);
    return state < candidate_modes(to) ? state : candidate_order(to);
}

/* The same for a monomial. */
static size_t monomial_in(const struct candidate *to, const struct candidate *from, size_t monomial)
{
    const size_t m = candidate_order(from);
    uint8_t powers[MAX_ORDER] = {0};
    for (size_t j = 0; j < m; j++) {
        const uint8_t power = from->terms.drift->powers[monomial * m + j];
        if (state_in(to, from, j) < candidate_order(to))
            powers[state_in(to, from, j)] = power;
        else if (power)
            return to->terms.drift->terms;
    }
    return monomials_find(to->terms.drift, powers);
}

static void inherit_term(const struct candidate *from, size_t source, struct candidate *to, size_t target)
{
    for (size_t i = 0; i < candidate_order(from); i++)
        if (state_in(to, from, i) < candidate_order(to))
            AT(to->theta, state_in(to, from, i), target) = AT(from->theta, i, source);
}

void candidate_inherit(const struct candidate *from, struct candidate *to)
{
    const size_t modes =
        candidate_modes(from) < candidate_modes(to) ? candidate_modes(from) : candidate_modes(to);
    for (size_t i = 0; i < modes; i++) {
        memset(matrix_row(to->theta, i), 0, to->theta.cols * sizeof(double));
        to->variances.sensor[i] = from->variances.sensor[i];
        to->variances.process[i] = from->variances.process[i];
        to->variances.load[i] = from->variances.load[i];
    }
    for (size_t t = !to->structure.constant; t < from->terms.drift->terms; t++) {
        const size_t target = monomial_in(to, from, t);
        if (target < to->terms.drift->terms)
            inherit_term(from, t, to, target);
        for (size_t j = 0; t > 0 && t < from->terms.gain && target < to->terms.gain && j < to->terms.channels;
             j++)
            inherit_term(from, terms_of_channel(from->terms, j, t), to,
                         terms_of_channel(to->terms, j, target));
    }
    for (size_t j = 0; j < to->terms.channels; j++)
        inherit_term(from, terms_of_channel(from->terms, j, 0), to, terms_of_channel(to->terms, j, 0));
    for (size_t j = 0; j < MAX_INPUTS; j++)
        memcpy(to->curve[j], from->curve[j], (size_t)to->structure.curve * sizeof(double));
    to->variances.input_load = to->structure.loaded ? from->variances.input_load : 0;
    to->delay = to->structure.delayed ? from->delay : 0;
    memcpy(to->size, from->size, sizeof to->size);
}

void candidate_add_lag(struct candidate *candidate, size_t state, size_t term, double time_constant,
                       bool in_its_place)
{
    const struct matrix theta = candidate->theta;
    for (size_t i = 0; in_its_place && i < theta.rows; i++) {
        AT(theta, i, 1 + state) = AT(theta, i, term);
        AT(theta, i, term) = 0;
    }
    AT(theta, state, term) = 1 / time_constant;
    AT(theta, state, 1 + state) = -1 / time_constant;
}

static bool lasts(double complex value, double duration)
{
    return cimag(value) != 0 ? creal(value) > -little_damping * cabs(value) : creal(value) * duration > 1;
}

bool candidate_measure(struct arena *arena, const struct series *series, struct candidate *candidate)
{
    const size_t m = candidate_order(candidate);
    const struct arena_mark mark = arena_mark(arena);
    double complex values[MAX_ORDER];
    const bool found = eigenvalues_find(arena, matrix_block(arena, candidate->theta, 0, 1, m, m), values);
    arena_rewind(arena, mark);
    const double duration = series_duration(series);
    candidate->growing = candidate->ringing = candidate->lasting = 0;
    candidate->fastest = 0;
    candidate->growth = -INFINITY;
    for (size_t i = 0; found && i < m; i++) {
        candidate->growing += creal(values[i]) * duration > 1;
        candidate->ringing += cimag(values[i]) != 0 && lasts(values[i], duration);
        candidate->lasting += lasts(values[i], duration);
        candidate->fastest = fmax(candidate->fastest, cabs(values[i]));
        candidate->growth = fmax(candidate->growth, creal(values[i]));
    }
    return found;
}

/* How fast the inputs move the readings through a mode: |C v| |w' B|, in the data's spans. */
static double drive(const struct series *series, const struct candidate *candidate,
                    const struct spectrum *spectrum, size_t mode)
{
    double seen = 0, driven = 0;
    for (size_t i = 0; i < candidate_modes(candidate); i++)
        seen = hypot(seen, AT(spectrum->right, i, mode));
    for (size_t j = 0; j < series->inputs; j++) {
        double gain = 0;
        for (size_t i = 0; i < spectrum->count; i++)
            gain += AT(spectrum->left, mode, i) *
                    AT(candidate->theta, i, terms_of_channel(candidate->terms, j, 0));
        driven = hypot(driven, gain);
    }
    return seen * driven;
}

/* Time constants in a run for a mode to be seen to die out, and more periods in the data than any drift has.
 */
enum { DYING_OUT = 2, MANY_PERIODS = 8 };

size_t candidate_drifts(struct arena *arena, const struct series *series, const struct candidate *candidate)
{
    const size_t m = candidate_order(candidate);
    const double duration = series->length * series->step;
    const struct arena_mark mark = arena_mark(arena);
    struct spectrum spectrum;
    const bool found = linalg_spectrum(arena, matrix_block(arena, candidate->theta, 0, 1, m, m), &spectrum);
    size_t drifts = 0;
    for (size_t i = 0; found && i < m; i++) {
        const double complex value = spectrum.values[i];
        const bool aimless =
            creal(value) * duration > -DYING_OUT && drive(series, candidate, &spectrum, i) * duration < 1;
        const double periods = fabs(cimag(value)) * series_duration(series) / (2 * M_PI);
        drifts += (lasts(value, duration) || aimless) && periods < MANY_PERIODS;
    }
    arena_rewind(arena, mark);
    return drifts;
}

/* A nonlinear term that is as large as the linear ones costs as much as one of this many independent errors.
 * Hidden states give such terms far more ways to fit the data and yet go wrong at its edge. */
static const double independent_errors = 1000, independent_errors_if_hidden = 30;

void candidate_set_ridge(struct candidate *candidate, double unexplained)
{
    candidate->ridge = fmin(1, unexplained) /
                       (candidate->structure.hidden ? independent_errors_if_hidden : independent_errors);
}

/* The readings span about 1, so a smooth nonlinearity has coefficients like those of the linear terms. A
 * product of small modes cannot then explain much. */
double candidate_ridge(const struct candidate *candidate, const double *scale, size_t term)
{
    const double kin = scale[terms_linear_kin(candidate->terms, term)];
    return terms_nonlinear(candidate->terms, term) && kin > 0 ? candidate->ridge * pow(scale[term] / kin, 2)
                                                              : 0;
}

/* A hidden state can be rescaled without changing the model, and a free one mixed with the others. */
size_t candidate_parameters(const struct series *series, const struct candidate *candidate)
{
    const struct structure *structure = &candidate->structure;
    const size_t m = candidate_order(candidate);
    size_t count = (size_t)structure->curve * series->inputs + (size_t)structure->delayed;
    for (size_t i = 0; i < m; i++)
        for (size_t t = 0; t < candidate->theta.cols; t++)
            count += structure_has_term(structure, candidate->terms, i, t);
    return count - (size_t)structure->hidden * (structure_has_plain_lags(structure) ? 1 : m);
}

void candidate_prune(struct candidate *candidate)
{
    for (size_t i = 0; i < candidate->theta.rows; i++)
        for (size_t t = 0; t < candidate->theta.cols; t++)
            AT(candidate->theta, i, t) *= structure_has_term(&candidate->structure, candidate->terms, i, t);
}

/* On a mode's rate, at once or through a plain lag. */
static double push_of(const struct candidate *candidate, size_t input, size_t mode)
{
    const size_t term = terms_of_channel(candidate->terms, input, 0);
    for (size_t i = 0, lag = candidate_modes(candidate); lag < candidate_order(candidate); i++, lag++)
        if (candidate->structure.source[i] == SOURCE_INPUT + (int)input)
            return AT(candidate->theta, mode, 1 + lag) * AT(candidate->theta, lag, term) /
                   -AT(candidate->theta, lag, 1 + lag);
    return AT(candidate->theta, mode, term);
}

double candidate_load_covariance(const struct series *series, const struct candidate *candidate,
                                 const struct variances *variances, size_t one, size_t other)
{
    double sum = one == other ? variances->load[one] : 0;
    for (size_t j = 0; j < series->inputs && variances->input_load > 0; j++)
        sum += variances->input_load * push_of(candidate, j, one) * push_of(candidate, j, other);
    return sum;
}

struct matrix candidate_effects(struct arena *arena, const struct series *series,
                                const struct candidate *candidate)
{
    const struct matrix effects = matrix_zeros(arena, series->signals.rows, series->channels);
    const struct arena_mark mark = arena_mark(arena);
    const struct matrix signals = series_delayed(arena, series, candidate->delay);
    for (size_t k = 0; k < effects.rows; k++) {
        for (size_t j = 0; j < effects.cols; j++)
            AT(effects, k, j) = AT(signals, k, j);
        for (size_t i = 0; i < (size_t)candidate->structure.curve; i++)
            for (size_t j = 0; j < series->inputs; j++)
                AT(effects, k, j) += candidate->curve[j][i] * AT(signals, k, series_column(series, j, 2 + i));
    }
    arena_rewind(arena, mark);
    return effects;
}

struct field candidate_field(struct arena *arena, const struct candidate *candidate, struct matrix theta)
{
    const struct terms terms = candidate->terms;
    const size_t m = theta.rows;
    const struct field field = {
        {terms.drift, matrix_block(arena, theta, 0, 0, m, terms.drift->terms)},
        polynomial_zeros(arena, monomials_listed(arena, m, terms.gain, terms.drift->powers),
                         terms.channels * m),
    };
    for (size_t j = 0; j < terms.channels; j++)
        for (size_t i = 0; i < m; i++)
            memcpy(matrix_row(field.gain.coefficients, j * m + i),
                   &AT(theta, i, terms_of_channel(terms, j, 0)), terms.gain * sizeof(double));
    return field;
}
