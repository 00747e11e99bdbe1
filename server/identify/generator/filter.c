#include "server/identify/generator/filter.h"

#include <math.h>
#include <string.h>

/* In time constants of the fastest mode, the substep that is accurate. Past ACCURATE_SUBSTEPS the mode is
 * gone within the row, and the scheme need only be stable. */
static const double accurate_substep = 0.7;
enum { ACCURATE_SUBSTEPS = 4, MOST_SUBSTEPS = 48 };

/* A hidden state's variance where a stretch starts, over its mean square. The rig may be at rest there as it
 * never is later, so nothing is assumed. */
static const double unknown_start = 10;

struct filter *filter_create(struct arena *arena, const struct series *series,
                             const struct candidate *candidate)
{
    const size_t m = candidate_order(candidate), p = candidate_modes(candidate),
                 terms = candidate->theta.cols;
    const size_t n = m + (vector_largest(candidate->variances.load, p) > 0 ? p : 0);
    struct filter *filter = NEW(arena, struct filter, 1);
    *filter = (struct filter){
        .series = series,
        .candidate = candidate,
        .effects = candidate_effects(arena, series, candidate),
        .order = m,
        .modes = p,
        .size = n,
        .terms = terms,
        .theta = NEW(arena, lanes, m * terms),
        .load = NEW(arena, lanes, p * p),
        .covariance = NEW(arena, lanes, n * n),
        .transition = NEW(arena, lanes, m * m),
        .entry = NEW(arena, lanes, m * m),
        .values = NEW(arena, lanes, terms),
        .gain = NEW(arena, lanes, p * n),
        .scratch = NEW(arena, lanes, terms + m * m + m * n),
    };
    return filter;
}

static void start_lane(struct filter *filter, size_t l)
{
    const struct lane *lane = &filter->lane[l];
    const size_t m = filter->order, p = filter->modes, n = filter->size;
    const double *y = matrix_row(filter->series->modes, lane->rows.first);
    for (size_t i = 0; i < m * filter->terms; i++)
        filter->theta[i][l] = lane->theta->v[i];
    for (size_t j = 0; j < p; j++) {
        filter->x[j][l] = y[j];
        filter->covariance[j * n + j][l] = filter->sensor[j][l] = lane->variances->sensor[j];
        filter->process[j][l] = lane->variances->process[j];
        for (size_t i = 0; i < n - m; i++)
            filter->covariance[(m + i) * n + m + j][l] = filter->load[i * p + j][l] =
                candidate_load_covariance(filter->series, filter->candidate, lane->variances, i, j);
    }
    for (size_t j = p; j < m; j++)
        filter->covariance[j * n + j][l] = unknown_start * filter->candidate->size[j - p];
}

void filter_start(struct filter *filter, const struct lane *lane, size_t count)
{
    memset(filter->x, 0, filter->size * sizeof(lanes));
    memset(filter->covariance, 0, filter->size * filter->size * sizeof(lanes));
    filter->rows = 0;
    for (size_t l = 0; l < LANES; l++) {
        filter->lane[l] = lane[l < count ? l : 0];
        filter->lane[l].rows.count *= l < count;
        filter->row[l] = filter->lane[l].rows.first;
        if (filter->lane[l].rows.count > filter->rows)
            filter->rows = filter->lane[l].rows.count;
        start_lane(filter, l);
    }
}

VECTORIZED void filter_seek(struct filter *filter, size_t k)
{
    const struct series *series = filter->series;
    double longest = 0;
    for (size_t l = 0; l < LANES; l++) {
        const size_t from = filter->row[l], to = filter->row[l] = from + filter_running(filter, l, k);
        const double duration = filter->h[l] = series->t[to] - series->t[from];
        longest = duration > longest ? duration : longest;
        for (size_t j = 0; j < series->channels; j++)
            filter->v[j][l] = AT(filter->effects, from, j);
        for (size_t j = 0; j < filter->modes; j++)
            filter->y[j][l] = AT(series->modes, to, j);
    }
    const double spans = longest * filter->candidate->fastest;
    size_t substeps = 1;
    while (substeps < MOST_SUBSTEPS &&
           substeps * (substeps < ACCURATE_SUBSTEPS ? accurate_substep : RK4_LONGEST_STEP) < spans)
        substeps++;
    filter->substeps = substeps;
    filter->h /= (double)substeps;
    filter->fading = 1 / (1 + filter->h / (LONGEST_HORIZON * series->step));
}

INLINED void evaluate_terms(const struct filter *filter, const lanes *w, lanes *values)
{
    const struct terms terms = filter->candidate->terms;
    lanes_monomials(terms.drift, w, values);
    lanes *next = values + terms.drift->terms;
    for (size_t j = 0; j < terms.channels; j++)
        for (size_t t = 0; t < terms.gain; t++)
            *next++ = values[t] * filter->v[j];
}

/* sum = the dot product of a and of b, whose entries are `stride` apart. Two sums, so that each need not wait
 * for the last addition. */
INLINED void dot(const lanes *a, const lanes *b, size_t stride, size_t length, lanes *sum)
{
    lanes even = {0}, odd = {0};
    size_t i = 0;
    UNROLLED
    for (; i + 1 < length; i += 2) {
        even += a[i] * b[i * stride];
        odd += a[i + 1] * b[(i + 1) * stride];
    }
    *sum = i < length ? even + odd + a[i] * b[i * stride] : even + odd;
}

/* One substep. Unless it is NULL, `mean` gets each term's mean over it. */
INLINED void runge_kutta(size_t m, const struct filter *filter, lanes *x, lanes *mean)
{
    const size_t loads = filter->size - m, terms = filter->terms;
    lanes point[MAX_ORDER], next[MAX_ORDER], *values = filter->scratch;
    for (size_t i = 0; i < m; i++)
        point[i] = next[i] = x[i];
    for (size_t stage = 0; stage < RK4_STAGES; stage++) {
        evaluate_terms(filter, point, values);
        for (size_t t = 0; mean && t < terms; t++)
            mean[t] = stage ? mean[t] + rk4_weight[stage] * values[t] : rk4_weight[stage] * values[t];
        lanes rate[MAX_ORDER];
        UNROLLED
        for (size_t i = 0; i < m; i++)
            rate[i] = i < loads ? x[m + i] : (lanes){0};
        for (size_t t = 0; t < terms; t++) {
            UNROLLED
            for (size_t i = 0; i < m; i++)
                rate[i] += filter->theta[i * terms + t] * values[t];
        }
        UNROLLED
        for (size_t i = 0; i < m; i++) {
            next[i] += filter->h * rk4_weight[stage] * rate[i];
            point[i] = x[i] + filter->h * rk4_reach[stage] * rate[i];
        }
    }
    for (size_t i = 0; i < m; i++)
        x[i] = next[i];
    for (size_t i = m; i < m + loads; i++)
        x[i] *= filter->fading;
}

/* The mean of d rate / d w over the substep. */
INLINED void rate_jacobian(size_t m, const struct filter *filter, lanes *jacobian)
{
    const struct terms terms = filter->candidate->terms;
    const size_t count = filter->terms;
    for (size_t i = 0; i < m; i++) {
        for (size_t j = 0; j < m; j++)
            jacobian[i * m + j] = filter->theta[i * count + 1 + j];
        for (size_t j = 0; j + 1 < terms.gain; j++)
            for (size_t c = 0; c < terms.channels; c++)
                jacobian[i * m + j] +=
                    filter->theta[i * count + terms_of_channel(terms, c, 1 + j)] * filter->v[c];
    }
    for (size_t t = 1 + m; t < terms.drift->terms; t++) {
        for (size_t j = 0; j < m; j++) {
            const uint8_t power = terms.drift->powers[t * m + j];
            if (!power)
                continue;
            const lanes slope = (double)power * filter->values[terms.drift->lowered[t * m + j]];
            for (size_t i = 0; i < m; i++)
                jacobian[i * m + j] += filter->theta[i * count + t] * slope;
        }
    }
}

/* product = I + factor A B */
INLINED void identity_plus(size_t m, const lanes *factor, const lanes *a, const lanes *b, lanes *product)
{
    for (size_t i = 0; i < m; i++) {
        for (size_t j = 0; j < m; j++) {
            lanes sum;
            dot(a + i * m, b + j, m, m, &sum);
            product[i * m + j] = *factor * sum;
        }
        product[i * m + i] += 1;
    }
}

/* What the scheme makes of exp(J h) and of its integral: their series up to the fourth power of h. */
INLINED void linearize_step(size_t m, struct filter *filter)
{
    lanes *jacobian = filter->scratch, *entry = filter->entry, *transition = filter->transition;
    const lanes h = filter->h, half = h / 2, third = h / 3;
    rate_jacobian(m, filter, jacobian);
    for (size_t i = 0; i < m * m; i++)
        entry[i] = h / 4 * jacobian[i];
    for (size_t i = 0; i < m; i++)
        entry[i * m + i] += 1;
    identity_plus(m, &third, jacobian, entry, transition);
    identity_plus(m, &half, jacobian, transition, entry);
    identity_plus(m, &h, jacobian, entry, transition);
    for (size_t i = 0; i < m * m; i++)
        entry[i] *= h;
}

/* P = T P T' + Q, with T = [transition, the loads' columns of entry; 0, fading]. */
INLINED void predict_covariance(size_t m, struct filter *filter)
{
    const size_t n = filter->size, loads = n - m;
    lanes *const p = filter->covariance, *const moved = filter->scratch, on_w, on_loads;
    for (size_t i = 0; i < m; i++) {
        for (size_t j = 0; j < n; j++) {
            dot(filter->transition + i * m, p + j * n, 1, m, &on_w);
            dot(filter->entry + i * m, p + j * n + m, 1, loads, &on_loads);
            moved[i * n + j] = on_w + on_loads;
        }
    }
    for (size_t i = 0; i < m; i++) {
        for (size_t j = 0; j <= i; j++) {
            dot(filter->transition + j * m, moved + i * n, 1, m, &on_w);
            dot(filter->entry + j * m, moved + i * n + m, 1, loads, &on_loads);
            p[i * n + j] = p[j * n + i] = on_w + on_loads;
        }
        for (size_t j = m; j < n; j++)
            p[i * n + j] = p[j * n + i] = filter->fading * moved[i * n + j];
    }
    const lanes kept = filter->fading * filter->fading;
    for (size_t i = 0; i < loads; i++)
        for (size_t j = 0; j < loads; j++)
            p[(m + i) * n + m + j] += (1 - kept) * (filter->load[i * loads + j] - p[(m + i) * n + m + j]);
    for (size_t j = 0; j < filter->modes; j++)
        p[j * n + j] += filter->h * filter->process[j];
}

INLINED void predict(size_t m, struct filter *filter)
{
    runge_kutta(m, filter, filter->x, filter->values);
    linearize_step(m, filter);
    predict_covariance(m, filter);
}

VECTORIZED void filter_predict(struct filter *filter)
{
    FOR_ORDER(filter->order, predict, filter);
}

VECTORIZED void filter_correct(struct filter *filter)
{
    const size_t n = filter->size;
    lanes *const p = filter->covariance, column[MAX_FILTER_SIZE];
    for (size_t j = 0; j < filter->modes; j++) {
        lanes *gain = filter->gain + j * n;
        filter->innovation[j] = filter->y[j] - filter->x[j];
        filter->variance[j] = p[j * n + j] + filter->sensor[j];
        const lanes inverse = 1 / filter->variance[j];
        for (size_t i = 0; i < n; i++) {
            column[i] = p[j * n + i];
            gain[i] = column[i] * inverse;
            filter->x[i] += gain[i] * filter->innovation[j];
        }
        for (size_t i = 0; i < n; i++)
            for (size_t k = 0; k <= i; k++)
                p[k * n + i] = p[i * n + k] -= gain[i] * column[k];
    }
}

void filter_step(struct filter *filter, size_t k)
{
    filter_seek(filter, k);
    for (size_t substep = 0; substep < filter->substeps; substep++)
        filter_predict(filter);
    filter_correct(filter);
}

VECTORIZED void filter_advance(struct filter *filter, lanes *x)
{
    for (size_t substep = 0; substep < filter->substeps; substep++)
        FOR_ORDER(filter->order, runge_kutta, filter, x, NULL);
}

struct lane *filter_lanes(struct arena *arena, const struct series *series, const struct candidate *candidate)
{
    struct lane *lane = NEW(arena, struct lane, series->stretch_count);
    for (size_t s = 0; s < series->stretch_count; s++)
        lane[s] = (struct lane){series->stretches[s].rows, &candidate->theta, &candidate->variances};
    return lane;
}

struct matrix filter_states(struct arena *arena, const struct series *series,
                            const struct candidate *candidate)
{
    const struct matrix states = matrix_zeros(arena, series->modes.rows, candidate_order(candidate));
    const struct arena_mark mark = arena_mark(arena);
    struct filter *filter = filter_create(arena, series, candidate);
    const struct lane *lane = filter_lanes(arena, series, candidate);
    for (size_t first = 0; first < series->stretch_count; first += LANES) {
        filter_start(filter, lane + first, series->stretch_count - first);
        for (size_t k = 0; k < filter->rows; k++) {
            if (k > 0)
                filter_step(filter, k);
            for (size_t l = 0; l < LANES; l++)
                for (size_t i = 0; i < states.cols && filter_running(filter, l, k); i++)
                    AT(states, filter->row[l], i) = filter->x[i][l];
        }
    }
    arena_rewind(arena, mark);
    return states;
}
