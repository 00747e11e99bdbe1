#include "server/identify/generator/descent.h"

#include "server/math/linalg.h"

#include <math.h>
#include <string.h>

enum { MOST_RETRIES = 7 };

/* A step that gains less than this share of the cost is the last, unless a longer one promises clearly more.
 */
static const double tolerance = 2e-3;

/* Per row: the prior's deviation for a later mode's pull on an earlier one. It matters only where the data
 * says nothing of that, as of a mode that is absent wherever a snapshot starts. */
static const double usual_pull = 0.2;

/* Relative to each parameter's own curvature. */
static const double slight_damping = 1e-7, most_first_damping = 1e-3, damping_factor = 20;

struct descent descent_start(struct arena *arena, const struct series *series, struct candidate *candidate)
{
    return (struct descent){arena, innovations_prepare(arena, series, candidate), candidate,
                            .damping = slight_damping};
}

double descent_work(const struct series *series, const struct candidate *candidate)
{
    const double m = (double)candidate_order(candidate), p = (double)candidate_modes(candidate);
    const double count = m * candidate->theta.cols + 4 * LANES;
    const double substeps = fmax(1, fmin(series->step * candidate->fastest, FASTEST_RATE));
    return series->steps * count * (p * count / 2 + 4 * (m + p) * (substeps * m + p)) + pow(count, 3);
}

static double ridge_of(const struct descent *descent, size_t parameter)
{
    const struct candidate *candidate = descent->candidate;
    const size_t modes = candidate_modes(candidate), state = parameter / candidate->theta.cols,
                 term = parameter % candidate->theta.cols;
    if (state < modes && term > 1 + state && term <= modes)
        return pow(descent->scale[parameter] * descent->innovations.series->step / usual_pull, 2);
    return state < candidate->theta.rows ? candidate_ridge(candidate, descent->scale + parameter - term, term)
                                         : 0;
}

static double ridge_cost(const struct descent *descent, const struct candidate *candidate)
{
    double cost = 0;
    for (size_t i = 0; i < descent->innovations.parameters; i++)
        if (ridge_of(descent, i) > 0)
            cost += ridge_of(descent, i) * pow(candidate->theta.v[i] / descent->scale[i], 2);
    return cost;
}

/* What theta's linear part does when a little of the term `added`, a state or the constant, is added to a
 * hidden state. */
static void change_of_coordinates(const struct candidate *candidate, size_t hidden, size_t added,
                                  double *change)
{
    const struct matrix theta = candidate->theta;
    for (size_t t = 0; added > 0 && t < theta.cols; t++)
        if (!terms_nonlinear(candidate->terms, t))
            change[hidden * theta.cols + t] += AT(theta, added - 1, t);
    for (size_t i = 0; i < theta.rows; i++)
        change[i * theta.cols + added] -= AT(theta, i, 1 + hidden);
}

/* A change of the hidden states' coordinates leaves the model as it is, so no step may go that way
 * (data-driven local coordinates: McKelvey, Helmersson and Ribarits, 2004). */
static struct matrix pin_coordinates(const struct descent *descent)
{
    const struct candidate *candidate = descent->candidate;
    const size_t m = candidate_order(candidate), count = descent->innovations.parameters;
    const struct matrix penalty = matrix_zeros(descent->arena, count, count);
    struct matrix changes =
        matrix_zeros(descent->arena, (size_t)candidate->structure.hidden * (m + 1), count);
    changes.rows = 0;
    for (size_t hidden = candidate_modes(candidate); hidden < m; hidden++) {
        for (size_t added = !candidate->structure.constant; added <= m; added++) {
            if (structure_has_plain_lags(&candidate->structure) && added != 1 + hidden)
                continue;
            const struct matrix change = {1, count, matrix_row(changes, changes.rows++)};
            change_of_coordinates(candidate, hidden, added, change.v);
            for (size_t i = 0; i < count; i++)
                change.v[i] = descent->scale[i] > 0 ? change.v[i] / descent->scale[i] : 0;
            const double norm = vector_norm(change.v, count);
            matrix_scale(change, norm > 0 ? 1 / norm : 0);
        }
    }
    matrix_add_gram(penalty, changes);
    return penalty;
}

/* A mode near the fastest rate keeps its eigenvalue. Else every step would cross that bound, and fail. */
static void pin_instant_modes(const struct descent *descent)
{
    const struct candidate *candidate = descent->candidate;
    const size_t m = candidate_order(candidate), count = descent->innovations.parameters;
    const double instant = INSTANT_RATE / descent->innovations.series->step;
    struct spectrum spectrum;
    if (candidate->fastest < instant ||
        !linalg_spectrum(descent->arena, matrix_block(descent->arena, candidate->theta, 0, 1, m, m),
                         &spectrum))
        return;
    for (size_t mode = 0; mode < m; mode++) {
        if (cabs(spectrum.values[mode]) < instant)
            continue;
        const struct matrix slope = matrix_zeros(descent->arena, 1, count);
        for (size_t i = 0; i < m; i++)
            for (size_t j = 0, at = i * candidate->theta.cols + 1; j < m; j++, at++)
                slope.v[at] = AT(spectrum.left, mode, i) * AT(spectrum.right, j, mode) * descent->scale[at];
        matrix_scale(slope, 1 / vector_norm(slope.v, count));
        matrix_add_gram(descent->penalty, slope);
    }
}

bool descent_linearize(struct descent *descent)
{
    struct candidate *candidate = descent->candidate;
    const struct matrix theta = candidate->theta;
    const double squares = innovations_linearize(descent->arena, &descent->innovations, candidate);
    descent->work += descent_work(descent->innovations.series, candidate);
    descent->scale =
        normal_scales(descent->arena, &descent->innovations.normal, descent->innovations.parameters);
    double linear = 0;
    for (size_t i = 0; i < theta.rows; i++) {
        for (size_t t = 0; t < theta.cols; t++) {
            double *scale = &descent->scale[i * theta.cols + t];
            *scale *= structure_has_term(&candidate->structure, candidate->terms, i, t);
            if (*scale > 0 && i < candidate_modes(candidate) && !terms_nonlinear(candidate->terms, t))
                linear += pow(AT(theta, i, t) / *scale, 2);
        }
    }
    candidate_set_ridge(candidate, squares / linear);
    descent->penalty = pin_coordinates(descent);
    pin_instant_modes(descent);
    descent->cost = squares + ridge_cost(descent, candidate);
    return isfinite(descent->cost);
}

/* The damped Gauss-Newton step in the first `count` parameters, without a fold. Returns what it promises to
 * gain, or NaN. */
static double solve(const struct descent *descent, size_t fold, size_t count, double damping, double *step)
{
    struct arena *arena = descent->arena;
    struct candidate *candidate = descent->candidate;
    const size_t all = descent->innovations.parameters;
    const struct arena_mark mark = arena_mark(arena);
    struct matrix n, pull, solved;
    normal_without(arena, &descent->innovations.normal, fold, descent->scale, all, 1, &n, &pull);
    matrix_add(n, 1, descent->penalty);
    for (size_t i = 0; i < count; i++) {
        const double ridge = ridge_of(descent, i);
        AT(n, i, i) += damping + ridge;
        pull.v[i] -= ridge > 0 ? ridge * candidate->theta.v[i] / descent->scale[i] : 0;
    }
    n = count < all ? matrix_block(arena, n, 0, 0, count, count) : n;
    double promise = NAN;
    if (linalg_solve_positive(arena, n, (struct matrix){count, 1, pull.v}, &solved)) {
        promise = vector_dot(solved.v, pull.v, count);
        for (size_t i = 0; i < count; i++)
            step[i] = solved.v[i] * descent->scale[i];
    }
    arena_rewind(arena, mark);
    return promise;
}

/* A lag's effect is about linear in its time constant, so a step that slows a hidden state is taken in that.
 */
static struct candidate stepped(const struct descent *descent, const double *step)
{
    const struct series *series = descent->innovations.series;
    struct candidate trial = *descent->candidate;
    trial.theta = matrix_copy(descent->arena, trial.theta);
    for (size_t i = 0; i < trial.theta.rows; i++, step += trial.theta.cols) {
        const double rate = -AT(trial.theta, i, 1 + i);
        const double slowing = i >= candidate_modes(&trial) && rate > 0 ? fmax(0, step[1 + i] / rate) : 0;
        for (size_t t = 0; t < trial.theta.cols; t++)
            AT(trial.theta, i, t) += step[t] / (1 + slowing);
    }
    for (size_t j = 0; j < series->inputs; j++)
        for (int power = 0; power < trial.structure.curve; power++)
            trial.curve[j][power] += *step++;
    if (trial.structure.delayed)
        trial.delay = fmax(0, trial.delay + *step);
    return trial;
}

/* NaN for a trial that cannot be run. */
static double gain_of(const struct descent *descent, struct candidate *trial)
{
    const struct series *series = descent->innovations.series;
    if (!candidate_measure(descent->arena, series, trial) ||
        trial->fastest > fmax(FASTEST_RATE / series->step, descent->candidate->fastest))
        return NAN;
    return descent->cost - innovations_cost(descent->arena, &descent->innovations, trial) -
           ridge_cost(descent, trial);
}

static void move_to(struct descent *descent, const struct candidate *trial)
{
    const struct matrix theta = descent->candidate->theta;
    memcpy(theta.v, trial->theta.v, theta.rows * theta.cols * sizeof(double));
    *descent->candidate = *trial;
    descent->candidate->theta = theta;
    descent->damping = fmax(descent->damping / damping_factor, least_variance);
}

/* Raises the damping until a step lowers the cost, and takes it. Returns what it gained. */
static double descend(struct descent *descent)
{
    const size_t count = descent->innovations.parameters;
    double *step = NEW(descent->arena, double, count);
    for (size_t retry = 0; retry < MOST_RETRIES; retry++, descent->damping *= damping_factor) {
        if (isnan(solve(descent, FOLDS, count, descent->damping, step)))
            continue;
        struct candidate trial = stepped(descent, step);
        const double gain = gain_of(descent, &trial);
        if (gain > 0) {
            move_to(descent, &trial);
            return gain;
        }
    }
    return 0;
}

/* Hidden states make the cost a narrow, curved valley. A long step leaves its floor, yet a second one from
 * there often lands far down it, where damping would only creep. Returns what the two gained, if they were
 * taken. */
static double leap(struct descent *descent)
{
    const size_t count = descent->innovations.parameters;
    double *step = NEW(descent->arena, double, count);
    if (!(solve(descent, FOLDS, count, descent->damping, step) > tolerance * descent->cost))
        return 0;
    struct candidate trial = stepped(descent, step);
    double gain = gain_of(descent, &trial);
    if (gain <= 0) {
        struct descent beyond = descent_start(descent->arena, descent->innovations.series, &trial);
        beyond.innovations.weight = descent->innovations.weight;
        beyond.damping = descent->damping;
        gain = descent_linearize(&beyond) && descend(&beyond) > 0 ? gain_of(descent, &trial) : 0;
        descent->work += beyond.work;
    }
    if (!(gain > 0))
        return 0;
    move_to(descent, &trial);
    return gain;
}

bool descent_step(struct descent *descent)
{
    const size_t count = descent->innovations.parameters;
    const double enough = tolerance * descent->cost;
    descent->damping = fmin(descent->damping, most_first_damping);
    const double promise = solve(descent, FOLDS, count, fmin(descent->damping, slight_damping),
                                 NEW(descent->arena, double, count));
    double gain = leap(descent);
    gain = gain > 0 ? gain : descend(descent);
    return gain > enough || (promise > 2 * enough && gain > enough / 20);
}

bool descent_step_without(const struct descent *descent, size_t fold, double *step)
{
    const struct matrix theta = descent->candidate->theta;
    return !isnan(
        solve(descent, fold, theta.rows * theta.cols, fmin(descent->damping, slight_damping), step));
}

double descent_condition(const struct descent *descent)
{
    struct matrix n, none;
    normal_without(descent->arena, &descent->innovations.normal, FOLDS, descent->scale,
                   descent->innovations.parameters, 0, &n, &none);
    matrix_add(n, 1, descent->penalty);
    return normal_condition(descent->arena, n);
}
