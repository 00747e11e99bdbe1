/* There are two knobs, both frequencies: the estimator's rate, and the crossover f at which the predictive
 * law's price of moves equals what they do to the outputs, moves = (gain(f) / f)^2. They are searched at a
 * few levels across the data, since a hot furnace is many times faster than a cold one.
 *
 * Loads, noise and margins depend on the poles of both together, and hardly on which has the faster ones.
 * Setpoints, measured disturbances and limits go through the law alone. So the law is given the faster.
 */
#include "server/control/tuning.h"

#include "server/control/sensitivity.h"
#include "server/math/eigenvalues.h"

#include <string.h>

/* The sensitivity's peak that is allowed on every plant that fits the data. It leaves a gain margin of 1.8
 * and a phase margin of 26 degrees on the worst of them. */
static const double HIGHEST_PEAK = 2.2;

/* Relative to the error after a load: the price of a bound's excess, of any excess of noise, and of a slow
 * law. */
static const double EXCESS_PRICE = 10, NOISE_PRICE = 1, SLOWNESS_PRICE = 0.2;

/* The horizon: radians at the crossover, and rise times of the impulse response, since an input at its limit
 * has to be taken back that long before. On an unstable plant it is cut to so many times of growth. */
static const double HORIZON_RADIANS = 10, HORIZON_RISES = 4, HORIZON_GROWTHS = 5;

/* In radians for each tick: the most for either knob, and the estimator's where there is no law to suit. */
static const double FASTEST = 2, UNTUNED = 0.1;

/* The factor by which a rig's own speed could change from one level to the next. The price of moves
 * goes as about its sixth power. */
static const double WIDEST_GAP = 4;

/* The knobs turn in notches. A law that led by more would invert the model where the data never showed it. */
enum { OCTAVE = 16, LONGEST_LEAD = 3 * OCTAVE, NOTCHES = 18 * OCTAVE };

void tuning_ranges(const struct model *model, const double *u_min, const double *u_max, double *range)
{
    for (size_t j = 0; j < model->inputs; j++) {
        range[j] = u_max[j] - u_min[j];
        if (!isfinite(range[j]))
            range[j] = model->evidence.input_high[j] - model->evidence.input_low[j];
        if (!(range[j] > 0 && isfinite(range[j])))
            range[j] = 1;
    }
}

struct search {
    const struct tuning *tuning;
    const struct law *law;
    const struct sensitivity *loop;
    struct matrix ranged; /* the inputs' columns, times their ranges */
    double rise, growth;
    struct response laws[NOTCHES], estimators[NOTCHES]; /* no rows: not yet worked out */
};

/* When the outputs' response to an impulse first comes near its greatest, with any growth taken out. */
static double find_rise(struct arena *arena, const struct search *search)
{
    enum { TIMES = 36 };
    const struct operating_point *point = &search->loop->point;
    const struct matrix a = matrix_copy(arena, point->a), map = search->loop->plan->outputs->map;
    for (size_t i = 0; i < a.rows; i++)
        AT(a, i, i) -= search->growth;
    const struct dynamics *dynamics = dynamics_linear(arena, a, point->b);
    double sizes[TIMES], greatest = 0;
    struct tangent tangent;
    dynamics_tangent(dynamics, point->w, point->v, &tangent);
    for (size_t k = 0; k < TIMES; k++) {
        struct transition step;
        dynamics_step(dynamics, &tangent, search->tuning->step * pow(2, k / 2.0), &step);
        const struct matrix decay =
            panel_matrix(arena, dynamics_states(dynamics, step.by_state), a.rows, a.rows);
        const struct matrix seen = matrix_product(arena, map, matrix_product(arena, decay, search->ranged));
        greatest = fmax(greatest, sizes[k] = vector_norm(seen.v, seen.rows * seen.cols));
    }
    size_t first = 0;
    while (first + 1 < TIMES && !(sizes[first] >= 0.9 * greatest))
        first++;
    return search->tuning->step * pow(2, first / 2.0);
}

static struct predictive_weights weights_at(struct arena *arena, const struct search *search,
                                            double crossover)
{
    const size_t m = search->ranged.cols;
    double gains[MAX_INPUTS];
    operating_point_gains(arena, &search->loop->point, search->loop->plan->outputs->map, search->ranged,
                          crossover, gains);
    const double horizon = HORIZON_RADIANS / crossover + HORIZON_RISES * search->rise;
    return (struct predictive_weights){vector_dot(gains, gains, m) / m / (crossover * crossover),
                                       search->growth > 0 ? fmin(horizon, HORIZON_GROWTHS / search->growth)
                                                          : horizon};
}

/* Empty if the law is not stable. */
static struct response law_at(struct arena *arena, const struct search *search, double crossover)
{
    double complex values[MAX_ORDER + MAX_INPUTS];
    if (search->law->kind != LAW_PREDICTIVE)
        return sensitivity_of_law(
            arena, search->loop, sensitivity_assigned(arena, search->loop, law_feedback(arena, search->law)));
    const struct linear_law law =
        sensitivity_predictive(arena, search->loop, weights_at(arena, search, crossover));
    return sensitivity_eigenvalues(arena, search->loop, law, values)
               ? sensitivity_of_law(arena, search->loop, law)
               : (struct response){.rows = 1};
}

static double cost_of(struct loop_figures figures, double input_noise)
{
    const double noise = log(at_least(figures.input_noise / input_noise, 1));
    return log(figures.load_error) + EXCESS_PRICE * (noise + log(at_least(figures.peak / HIGHEST_PEAK, 1))) +
           (noise > 0 ? NOISE_PRICE : 0);
}

static double frequency_of(const struct search *search, int notch)
{
    return FASTEST / search->tuning->step * exp2(-(double)notch / OCTAVE);
}

/* The knobs, in notches below the fastest. */
struct knobs {
    int rate, crossover;
    double cost;
};

static void try_knobs(struct arena *arena, struct search *search, int crossover, int lead, struct knobs *best)
{
    const int rate = crossover + lead;
    if (crossover < 0 || rate >= NOTCHES)
        return;
    struct response *law = &search->laws[crossover], *estimator = &search->estimators[rate];
    if (!law->rows)
        *law = law_at(arena, search, frequency_of(search, crossover));
    if (!estimator->rows && law->v)
        *estimator = sensitivity_of_estimator(arena, search->loop, frequency_of(search, rate));
    const double slowness =
        search->law->kind == LAW_PREDICTIVE ? SLOWNESS_PRICE * crossover * M_LN2 / OCTAVE : 0;
    /* The other plants can only make it worse, so the model alone rules out most points. */
    double cost = law->v && estimator->v ? -INFINITY : INFINITY;
    for (size_t pass = 0; pass < 2 && cost < best->cost; pass++)
        cost = cost_of(sensitivity_figures(search->loop, *estimator, *law, pass ? search->loop->plants : 1),
                       search->tuning->input_noise) +
               slowness;
    if (cost < best->cost)
        *best = (struct knobs){rate, crossover, cost};
}

/* For each lead of the law over the estimator: octave by octave, and then ever more finely. */
static struct knobs search_knobs(struct arena *arena, struct search *search, int slowest)
{
    struct knobs best = {slowest / 2, slowest / 2, INFINITY};
    for (int lead = 0; lead <= (search->law->kind == LAW_PREDICTIVE ? LONGEST_LEAD : 0); lead += OCTAVE) {
        struct knobs found = {.cost = INFINITY};
        for (int crossover = 0; crossover <= slowest; crossover += OCTAVE)
            try_knobs(arena, search, crossover, lead, &found);
        for (int step = OCTAVE / 2; step > 0 && isfinite(found.cost); step /= 2) {
            const int centre = found.crossover;
            try_knobs(arena, search, centre - step, lead, &found);
            try_knobs(arena, search, centre + step, lead, &found);
        }
        best = found.cost < best.cost ? found : best;
    }
    return best;
}

static struct tuning_level tune_level(struct arena *arena, const struct estimator_plan *plan,
                                      const struct law *law, const struct tuning *tuning, double level)
{
    const struct model *model = plan->model;
    const struct arena_mark mark = arena_mark(arena);
    const double slowest = clamp(cabs(model->eigenpairs[0].value), 1e-4 / tuning->step, 0.02 / tuning->step);
    struct search search = {
        tuning, law, .loop = sensitivity_make(arena, plan, level, tuning->step, tuning->delay, slowest / 4)};
    search.ranged = matrix_copy(arena, search.loop->point.b);
    for (size_t i = 0; i < model->order * model->inputs; i++)
        search.ranged.v[i] *= tuning->range[i % model->inputs];
    double complex values[MAX_ORDER];
    for (size_t i = 0; i < model->order && (i > 0 || eigenvalues_find(arena, search.loop->point.a, values));
         i++)
        search.growth = fmax(search.growth, creal(values[i]));
    search.rise = law->kind == LAW_PREDICTIVE ? find_rise(arena, &search) : NAN;

    const struct knobs best =
        search_knobs(arena, &search, (int)(OCTAVE * log2(FASTEST / tuning->step / slowest)));
    const struct predictive_weights weights =
        law->kind == LAW_PREDICTIVE ? weights_at(arena, &search, frequency_of(&search, best.crossover))
                                    : (struct predictive_weights){NAN, NAN};
    arena_rewind(arena, mark);
    return (struct tuning_level){level, frequency_of(&search, best.rate), weights.moves, weights.horizon};
}

/* Where little data leaves the models at odds, only a loop that hardly acts has margins on them all, and that
 * follows no reference. Such a level runs at half its neighbour's speed. */
static void keep_pace(struct tuning_level *level, const struct tuning_level *neighbour)
{
    if (level->estimator_rate < neighbour->estimator_rate / WIDEST_GAP ||
        level->moves > pow(WIDEST_GAP, 6) * neighbour->moves)
        *level = (struct tuning_level){level->level, neighbour->estimator_rate / 2, 16 * neighbour->moves,
                                       2 * neighbour->horizon};
}

void tuning_find(struct arena *arena, const struct model *model, const struct dynamics *dynamics,
                 const struct outputs *outputs, const struct law *law, struct tuning *tuning)
{
    const double rest = operating_level(outputs, (const double[MAX_ORDER]){0});
    tuning->levels = 1;
    tuning->level[0] = (struct tuning_level){rest, UNTUNED / tuning->step, NAN, NAN};
    if (!law)
        return;
    double low, high;
    operating_levels(model, outputs, &low, &high);
    const bool varies = (!dynamics->linear || model_is_curved(model)) && high > low;
    tuning->levels = law->kind == LAW_PREDICTIVE && varies ? MAX_LEVELS : 1;
    const struct arena_mark mark = arena_mark(arena);
    const struct estimator_plan *plan = estimator_plan_make(arena, model, dynamics, outputs);
    for (size_t k = 0; k < tuning->levels; k++)
        tuning->level[k] =
            tune_level(arena, plan, law, tuning,
                       tuning->levels > 1 ? low + (high - low) * (k + 0.5) / tuning->levels : rest);
    for (size_t k = 1; k < tuning->levels; k++) {
        keep_pace(&tuning->level[k], &tuning->level[k - 1]);
        keep_pace(&tuning->level[tuning->levels - 1 - k], &tuning->level[tuning->levels - k]);
    }
    arena_rewind(arena, mark);
}
