/* A mode's innovations depend mostly on its own variances, so all modes try the same changes at once, one
 * change in each lane, and each keeps the best for itself. Their common scale follows in closed form. */
#include "server/identify/generator/variances.h"

#include "server/identify/generator/filter.h"
#include "server/identify/generator/normal.h"
#include "server/math/small.h"

#include <math.h>

enum { JUDGED_ROWS = 1000, MOST_STEPS = 8 };

/* Powers of `stride` by which the process noise and the load change. */
static const double stride = 4;
enum { TRIALS = 8 };
static const double pattern[TRIALS][2] = {{0, 0},  {1, 0}, {-1, 0},  {0, 1},
                                          {0, -1}, {1, 1}, {-2, -2}, {-1, 1}};
_Static_assert(TRIALS % LANES == 0, "the trials fill whole lanes");

/* Per row and relative to the sensors' noise. The filter then follows each reading, and more would change
 * nothing. */
static const double most_process = 30;

/* In rows, how fast the filter may follow a load. A faster one would also take up what the model is there to
 * explain. */
static const double fastest_drift = 24;

/* As a variance, in the input's own span. */
static const double most_input_load = 2e-3;

/* In twice the log-likelihood: what chance gives. Without it a variance would wander off where the data says
 * nothing of it, and never come back. */
static const double chance_gain = 2;

struct likelihood {
    double rows;
    lanes squares[MAX_MODES], logs[MAX_MODES]; /* sums of e^2 / s and of log s */
};

VECTORIZED static void add_stretch(struct filter *filter, const double *weight, struct likelihood *sum)
{
    /* A logarithm costs as much as a step of a small filter, so it is taken of a product of several. */
    enum { FACTORS = 8 };
    lanes product[MAX_MODES];
    for (size_t k = 1; k < filter->rows; k++) {
        filter_step(filter, k);
        const double share = weight ? weight[filter->row[0]] : 1;
        for (size_t j = 0; j < filter->modes; j++) {
            sum->squares[j] += share * filter->innovation[j] * filter->innovation[j] / filter->variance[j];
            if (k % FACTORS == 1)
                product[j] = (lanes){0} + 1;
            product[j] *= filter->variance[j];
            for (size_t l = 0; l < LANES && (k % FACTORS == 0 || k + 1 == filter->rows); l++)
                sum->logs[j][l] += log(product[j][l]);
        }
        sum->rows++;
    }
}

/* Over about JUDGED_ROWS, in parts that are spread evenly through the series. */
static struct likelihood evaluate(struct arena *arena, const struct series *series, const double *weight,
                                  const struct candidate *candidate, const struct variances *tried)
{
    const struct arena_mark mark = arena_mark(arena);
    struct filter *filter = filter_create(arena, series, candidate);
    struct likelihood sum = {0};
    const double share = fmin(JUDGED_ROWS, 32 * series->length) / series->steps;
    double passed = 0;
    for (const struct stretch *s = series->stretches; s < series->stretches + series->stretch_count; s++) {
        const size_t steps = s->rows.count - 1, parts = 1 + steps / ((size_t)2 * LONGEST_HORIZON);
        for (size_t part = 0; part < parts; part++) {
            const size_t from = steps * part / parts, to = steps * (part + 1) / parts;
            passed += to - from;
            if (sum.rows > 0 && sum.rows + (to - from) / 2.0 > share * passed)
                continue;
            struct lane lane[LANES];
            for (size_t l = 0; l < LANES; l++)
                lane[l] = (struct lane){{s->rows.first + from, to - from + 1}, &candidate->theta, &tried[l]};
            filter_start(filter, lane, LANES);
            add_stretch(filter, weight, &sum);
        }
    }
    arena_rewind(arena, mark);
    return sum;
}

static double cost_of(const struct likelihood *sums, size_t trial, size_t mode, double *scale)
{
    const struct likelihood *sum = &sums[trial / LANES];
    *scale = sum->squares[mode][trial % LANES] / sum->rows;
    return sum->rows * log(*scale) + sum->logs[mode][trial % LANES] + (trial ? chance_gain : 0);
}

/* Below these, relative to the sensors' noise, the filter would not correct a stable model within the longest
 * horizon. The likelihood is flat there, and a search could not find its way back. */
static double least_process(const struct series *series, double sensor)
{
    return sensor / (LONGEST_HORIZON * LONGEST_HORIZON * series->step);
}

static double least_load(const struct series *series, double sensor)
{
    return least_process(series, sensor) / (LONGEST_HORIZON * series->step);
}

static double most_load(const struct series *series, const struct variances *variances, size_t mode)
{
    const double time = fastest_drift * series->step;
    const double noise = variances->process[mode] + variances->sensor[mode] * series->step / (time * time);
    return noise / (time * time) * LONGEST_HORIZON * series->step / 2;
}

/* Gives each mode the likeliest of the trials, of which the first is its own. Returns whether any changed. */
static bool take_likeliest(struct arena *arena, const struct series *series, const double *weight,
                           const struct variances *tried, size_t trials, struct candidate *candidate)
{
    struct variances *own = &candidate->variances;
    struct likelihood sums[TRIALS / LANES] = {0};
    for (size_t first = 0; first < trials; first += LANES)
        sums[first / LANES] = evaluate(arena, series, weight, candidate, tried + first);
    bool moved = false;
    for (size_t j = 0; j < candidate_modes(candidate); j++) {
        size_t best = 0;
        double least = INFINITY, scale;
        for (size_t trial = 0; trial < trials; trial++) {
            const double cost = cost_of(sums, trial, j, &scale);
            best = cost < least ? trial : best;
            least = fmin(least, cost);
        }
        if (!isfinite(cost_of(sums, best, j, &scale)))
            continue;
        own->sensor[j] = fmax(scale * tried[best].sensor[j], least_variance);
        own->process[j] = scale * tried[best].process[j];
        own->load[j] = scale * tried[best].load[j];
        moved |= best > 0;
    }
    return moved;
}

bool variances_improve(struct arena *arena, const struct series *series, const double *weight,
                       bool scale_only, struct candidate *candidate)
{
    const struct variances *own = &candidate->variances;
    struct variances tried[TRIALS];
    for (size_t l = 0; l < TRIALS; l++) {
        tried[l] = *own;
        for (size_t j = 0; j < candidate_modes(candidate) && !scale_only; j++) {
            tried[l].process[j] =
                clamp(own->process[j] * pow(stride, pattern[l][0]), least_process(series, own->sensor[j]),
                      most_process * own->sensor[j] / series->step);
            if (own->load[j] > 0)
                tried[l].load[j] = clamp(own->load[j] * pow(stride, pattern[l][1]),
                                         least_load(series, own->sensor[j]), most_load(series, &tried[l], j));
        }
    }
    return take_likeliest(arena, series, weight, tried, scale_only ? LANES : TRIALS, candidate);
}

/* An unlogged load often enters where the input does, and then moves all modes in step. Its variance is
 * theirs in common, so it is tried by itself. */
bool variances_try_input_load(struct arena *arena, const struct series *series, const double *weight,
                              struct candidate *candidate)
{
    struct variances *own = &candidate->variances, tried[TRIALS];
    const size_t modes = candidate_modes(candidate);
    for (size_t l = 0; l < TRIALS; l++) {
        tried[l] = *own;
        tried[l].input_load = l ? most_input_load * pow(stride, 1.0 - l) : own->input_load;
        for (size_t j = 0; j < modes && l > 0; j++)
            tried[l].load[j] = least_load(series, own->sensor[j]);
    }
    struct likelihood sums[TRIALS / LANES];
    for (size_t first = 0; first < TRIALS; first += LANES)
        sums[first / LANES] = evaluate(arena, series, weight, candidate, tried + first);
    size_t best = 0;
    double least = INFINITY, scale;
    for (size_t trial = 0; trial < TRIALS; trial++) {
        double cost = 0;
        for (size_t j = 0; j < modes; j++)
            cost += cost_of(sums, trial, j, &scale);
        best = cost < least ? trial : best;
        least = fmin(least, cost);
    }
    *own = tried[best];
    return best > 0;
}

/* The likelihood may have a second peak far away, so the whole range of the process noise is tried first. */
void variances_fit(struct arena *arena, const struct series *series, const double *weight,
                   struct candidate *candidate)
{
    const struct variances *own = &candidate->variances;
    struct variances tried[TRIALS];
    for (size_t l = 0; l < TRIALS; l++) {
        tried[l] = *own;
        for (size_t j = 0; j < candidate_modes(candidate) && l > 0; j++) {
            const double most = most_process * own->sensor[j] / series->step;
            tried[l].process[j] =
                most * pow(least_process(series, own->sensor[j]) / most, (l - 1.0) / TRIALS);
            tried[l].load[j] = own->load[j] > 0 ? least_load(series, own->sensor[j]) : 0;
        }
    }
    take_likeliest(arena, series, weight, tried, TRIALS, candidate);
    if (candidate->structure.loaded)
        variances_try_input_load(arena, series, weight, candidate);
    for (size_t step = 0; step < MOST_STEPS && variances_improve(arena, series, weight, false, candidate);)
        step++;
}

/* The first guess lets the load move a mode as far as the process noise does, over the shortest such stretch.
 */
void variances_allow_loads(const struct series *series, struct candidate *candidate)
{
    struct variances *own = &candidate->variances;
    for (size_t j = 0; j < candidate_modes(candidate) && series->length >= LEAD_IN; j++)
        if (own->load[j] == 0)
            own->load[j] = own->process[j] / (LEAD_IN * series->step);
}

void variances_for_free_run(const struct series *series, struct candidate *candidate)
{
    struct variances *own = &candidate->variances;
    for (size_t j = 0; j < candidate_modes(candidate); j++) {
        own->sensor[j] += own->process[j] * series->step;
        own->process[j] = least_process(series, own->sensor[j]);
        own->load[j] = 0;
    }
    own->input_load = 0;
}
