#include "server/identify/generator/refine.h"

#include "server/identify/generator/descent.h"
#include "server/identify/generator/quirks.h"
#include "server/identify/generator/variances.h"
#include "server/math/quantile.h"

#include <math.h>

enum { FEWEST_ITERATIONS = 3, MOST_ITERATIONS = 25, BLOCK_ROWS = 32 };

/* The quantile of the blocks' errors that sets the standard for all. A law for an equilibrium needs the model
 * right there, where errors are least and the data may be scarce. */
static const double usual_standard = 0.5, standard_for_rest = 0.03;

static bool is_still(const struct series *series, struct span rows)
{
    for (size_t k = rows.first; k < span_last(rows); k++)
        if (AT(series->modes, k, 0) != AT(series->modes, k + 1, 0))
            return false;
    return true;
}

/* A block of rows whose error is more than twice the standard is weighted down to that. Else a run on its way
 * to blowing up, a limit cycle or a draught would bend the model. Readings that stand still set no standard.
 * Returns whether the weights changed enough to matter. */
static bool weigh_blocks(struct arena *arena, struct innovations *innovations, double standard)
{
    const struct series *series = innovations->series;
    const size_t most = series->stretch_count + series->steps / BLOCK_ROWS;
    struct span *blocks = NEW(arena, struct span, most);
    double *means = NEW(arena, double, most), *moving = NEW(arena, double, most), before = 0, after = 0;
    size_t count = 0, moved = 0;
    for (const struct stretch *s = series->stretches; s < series->stretches + series->stretch_count; s++) {
        const size_t steps = s->rows.count - 1, parts = (steps + BLOCK_ROWS / 2) / BLOCK_ROWS;
        for (size_t part = 0; part < parts; part++, count++) {
            const size_t from = steps * part / parts, to = steps * (part + 1) / parts;
            blocks[count] = (struct span){s->rows.first + 1 + from, to - from};
            for (size_t k = blocks[count].first; k <= span_last(blocks[count]); k++)
                means[count] += innovations->squares[k] / blocks[count].count;
            if (!is_still(series, blocks[count]))
                moving[moved++] = means[count];
        }
    }
    const double bound = 2 * quantile(moving, moved, standard);
    for (size_t b = 0; b < count && bound > 0; b++) {
        const double weight = fmin(1, fmax(bound / means[b], pow(FEW_TRANSIENTS / series->transients, 4)));
        before += means[b] * innovations->weight[blocks[b].first];
        after += means[b] * weight;
        for (size_t k = blocks[b].first; k <= span_last(blocks[b]); k++)
            innovations->weight[k] = weight;
    }
    return before > 1.5 * after;
}

static void measure_hidden_states(const struct innovations *innovations, struct candidate *candidate)
{
    const struct series *series = innovations->series;
    for (size_t i = 0; i < (size_t)candidate->structure.hidden; i++) {
        double squares = 0, rows = 0;
        for (const struct stretch *s = series->stretches; s < series->stretches + series->stretch_count; s++)
            for (size_t k = s->rows.first + filter_lead_in(s->rows) + 1; k <= span_last(s->rows); k++, rows++)
                squares += pow(AT(innovations->states, k, candidate_modes(candidate) + i), 2);
        candidate->size[i] = squares / rows;
    }
}

/* One Gauss-Newton step from the optimum gives the fit without each fold. What is left of the step on all
 * data is taken off, so that only the fold's own pull remains. The curve and the dead time stay. */
static bool leave_folds_out(struct descent *descent)
{
    struct candidate *candidate = descent->candidate;
    const size_t count = candidate->theta.rows * candidate->theta.cols;
    double *remaining = NEW(descent->arena, double, count);
    candidate->fold_share = candidate->structure.hidden ? 1e-4 : 1;
    if (!descent_step_without(descent, FOLDS, remaining))
        return false;
    for (size_t fold = 0; fold < FOLDS; fold++) {
        double *without = candidate->without[fold].v;
        if (!descent_step_without(descent, fold, without))
            return false;
        for (size_t i = 0; i < count; i++)
            without[i] = candidate->theta.v[i] + candidate->fold_share * (without[i] - remaining[i]);
    }
    return true;
}

static bool minimize(struct descent *descent, double standard, double budget)
{
    struct arena *arena = descent->arena;
    struct candidate *candidate = descent->candidate;
    const struct series *series = descent->innovations.series;
    const double *weight = descent->innovations.weight;
    const bool free_run = candidate->structure.fitting == FITTING_OUTPUT_ERROR;
    if (free_run)
        variances_for_free_run(series, candidate);
    else
        variances_allow_loads(series, candidate);
    if (candidate->structure.loaded && !free_run && candidate->variances.input_load == 0 &&
        !variances_try_input_load(arena, series, weight, candidate))
        return false;
    for (size_t iteration = 1;; iteration++) {
        const struct arena_mark mark = arena_mark(arena);
        const bool retuned =
            variances_improve(arena, series, weight, free_run, candidate) && iteration < FEWEST_ITERATIONS;
        if (!descent_linearize(descent))
            return false;
        const bool descending = descent_step(descent);
        measure_hidden_states(&descent->innovations, candidate);
        const bool reweighed = weigh_blocks(arena, &descent->innovations, standard);
        if ((!descending && !retuned && !reweighed) || iteration == MOST_ITERATIONS ||
            (iteration >= FEWEST_ITERATIONS && descent->work > budget))
            break;
        arena_rewind(arena, mark);
    }
    candidate->condition = descent_condition(descent);
    if (!leave_folds_out(descent))
        return false;
    candidate->quirks = quirks_count(arena, series, candidate, descent->innovations.states);
    if (free_run)
        variances_allow_loads(series, candidate);
    variances_fit(arena, series, weight, candidate);
    return true;
}

bool refine(struct arena *arena, const struct series *series, struct candidate *candidate, bool for_rest,
            double *work, double budget)
{
    const struct arena_mark mark = arena_mark(arena);
    struct descent descent = descent_start(arena, series, candidate);
    const bool found = candidate_measure(arena, series, candidate) &&
                       minimize(&descent, for_rest ? standard_for_rest : usual_standard, budget - *work);
    *work += descent.work;
    arena_rewind(arena, mark);
    return found;
}
