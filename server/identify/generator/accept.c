/* The refusals: whether the best model is good enough to be used, and if not, what data would help. */
#include "server/identify/generator/fit.h"

#include "server/math/linalg.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

/* No model is made if it misses the very next row by this share of the data's variance. There is a warning
 * if, beside the sensors' noise, it misses the second share of the movement. */
static const double hopeless_error = 0.5, doubtful_misfit = 0.1;

/* An input is feedback alone if the readings and the other inputs fix all but this share of it. */
static const double pure_feedback = 5e-4;

/* As a variance. Fainter modes follow the input closely, but no loop has the gain to act on them. */
static const double faintest_mode = 1e-9;

/* The share of an input's RMS that the modes and the inputs before it leave open, and what is left of that
 * without the sensors' noise, which passes for a probe in a regression on noisy readings. */
struct openness {
    double apparent, real;
};

/* Inputs at their limits are left out: a clipped law is still a law. */
static struct openness openness_of(const struct fit *fit, size_t input)
{
    struct arena *arena = fit->arena;
    const struct series *series = &fit->series;
    const struct channel *channel = &fit->channels[input];
    const size_t modes = series->modes.cols, last = 1 + modes + input;
    struct matrix rows = {0, last + 1, NEW(arena, double, series->steps *(last + 1))}, gains;
    for (const struct stretch *s = series->stretches; s < series->stretches + series->stretch_count; s++) {
        for (size_t k = s->rows.first; k < span_last(s->rows); k++) {
            const double logged = channel->origin + channel->unit * AT(series->signals, k, input);
            if (fmin(logged - channel->low, channel->high - logged) < 1e-9 * channel->unit)
                continue;
            double *row = matrix_row(rows, rows.rows++);
            row[0] = 1;
            memcpy(row + 1, matrix_row(series->modes, k), modes * sizeof *row);
            memcpy(row + 1 + modes, matrix_row(series->signals, k), (input + 1) * sizeof *row);
        }
    }
    const struct openness whole = {1, 1};
    if (2 * rows.rows < series->steps)
        return whole;
    const struct matrix gram = matrix_product_tn(arena, rows, rows),
                        pull = matrix_block(arena, gram, 0, last, last, 1);
    const double spread = AT(gram, last, last) - pow(AT(gram, last, 0), 2) / rows.rows;
    for (size_t j = 0; j < last; j++)
        AT(gram, j, j) += faintest_mode * rows.rows;
    if (!(spread > 1e-9 * rows.rows) ||
        !linalg_solve_positive(arena, matrix_block(arena, gram, 0, 0, last, last), pull, &gains))
        return whole;
    const double left = fmax(0, AT(gram, last, last) - vector_dot(gains.v, pull.v, last));
    const double noise = rows.rows * series->noise * vector_dot(gains.v + 1, gains.v + 1, modes);
    return (struct openness){sqrt(left / spread), sqrt(fmax(0, left - noise) / spread)};
}

static struct matrix with_input_held(struct arena *arena, struct terms terms, struct matrix theta,
                                     size_t input, double effect)
{
    const struct matrix copy = matrix_copy(arena, theta);
    for (size_t i = 0; i < copy.rows; i++) {
        for (size_t t = 0; t < terms.gain; t++) {
            AT(copy, i, t) += effect * AT(copy, i, terms_of_channel(terms, input, t));
            AT(copy, i, terms_of_channel(terms, input, t)) = 0;
        }
    }
    return copy;
}

/* The best model, were it told only an input's mean. */
static struct entry deaf_to(const struct fit *fit, size_t input)
{
    const struct criterion *criterion = &fit->search.criterion;
    struct entry deaf = *fit->best;
    struct candidate *candidate = &deaf.candidate;
    const struct matrix effects = candidate_effects(fit->arena, &fit->series, candidate);
    double mean = 0;
    for (size_t k = 0; k < effects.rows; k++)
        mean += AT(effects, k, input) / effects.rows;
    candidate->theta = with_input_held(fit->arena, candidate->terms, candidate->theta, input, mean);
    for (size_t fold = 0; fold < FOLDS; fold++)
        candidate->without[fold] =
            with_input_held(fit->arena, candidate->terms, candidate->without[fold], input, mean);
    deaf.errors = holdout_judge(fit->arena, &criterion->holdout, &deaf.candidate);
    return deaf;
}

static bool accept_input(struct fit *fit, size_t input)
{
    char name[32] = "the input";
    if (fit->series.inputs > 1)
        snprintf(name, sizeof name, "input %zu", input + 1);
    const struct channel *channel = &fit->channels[input];
    if (channel->low == channel->origin && channel->high == channel->origin)
        return (!fit->request->for_law && fit->series.inputs == 1) ||
               fail(fit->fault, FAULT_BAD_DATA,
                    "%s is not logged or never changes, so its effect is unknown and no law can be designed; "
                    "record "
                    "with a probe or name the log's input column%s",
                    name, fit->series.inputs > 1 ? "" : ", or train without eigenvalues for a model only");
    /* Among snapshots the forced steps are too few to tell either. */
    if (fit->survey.snapshots)
        return true;
    const struct openness open = openness_of(fit, input);
    fit->feedback_share = fmax(fit->feedback_share, 1 - open.real);
    if (open.apparent < pure_feedback)
        return fail(
            fit->fault, FAULT_BAD_DATA,
            "%s is feedback from the readings%s (all but %.2f%% of it), so the rig's own dynamics cannot be "
            "told from the controller's; record again with a probe added to the input",
            name, input ? " and the other inputs" : "", 100 * open.apparent);
    const struct entry deaf = deaf_to(fit, input);
    if (!criterion_ties(&fit->search.criterion, fit->best, &deaf))
        return true;
    if (fit->request->for_law && fit->series.inputs == 1 &&
        !criterion_is_worse(&fit->search.criterion, fit->best, &deaf))
        return fail(
            fit->fault, FAULT_BAD_DATA,
            "the input does not explain the readings: held-out data is predicted as well without it; check "
            "that the logged input is the one that acted, on the same clock, or record with a larger probe");
    warnings_add(
        fit->warnings,
        "the readings are predicted about as well without %s, so its effect is uncertain; record with a "
        "probe of random steps before designing a law",
        name);
    return true;
}

static bool accept_structure(struct fit *fit)
{
    const struct fit_request *request = fit->request;
    if (fit->best && !criterion_shortfall(&fit->search.criterion, &fit->best->candidate.structure))
        return true;
    const bool fixed = request->order || request->degree;
    return fail(fit->fault, FAULT_BAD_DATA,
                "no model %s could be fitted to the %zu usable steps; record several times as many, closer "
                "together%s",
                fixed            ? "of that order and degree"
                : request->modes ? "with a state for each eigenvalue"
                                 : "at all",
                fit->series.steps,
                fixed                ? ", or ask for less"
                : request->modes > 2 ? ", or assign fewer eigenvalues"
                                     : "");
}

bool fit_accept(struct fit *fit)
{
    if (!accept_structure(fit))
        return false;
    for (size_t j = 0; j < fit->series.inputs; j++)
        if (!accept_input(fit, j))
            return false;
    const double error = criterion_error(&fit->search.criterion, fit->best);
    const double misfit = criterion_misfit(&fit->search.criterion, fit->best);
    if (!(holdout_error(&fit->search.criterion.holdout, &fit->best->errors, 0) <
          hopeless_error * fit->search.criterion.holdout.variance))
        return fail(
            fit->fault, FAULT_BAD_DATA,
            "no model predicts held-out data: the best misses by %.0f%% of how far the readings move; %s",
            100 * error,
            misfit < error / 2 ? "that is mostly sensor noise, so record with a larger probe"
                               : "record longer with a larger probe, and keep unlogged disturbances away");
    if (misfit > doubtful_misfit)
        warnings_add(fit->warnings,
                     "the model misses held-out data by %.0f%% of how far the readings move; more data, more "
                     "sensors or "
                     "a smaller range would improve it",
                     100 * error);
    return true;
}
