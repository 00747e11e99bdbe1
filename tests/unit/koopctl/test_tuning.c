#include "client/koopctl/commission/tuning.h"
#include "server/math/random.h"
#include "tests/support/runner.h"

#include <math.h>

enum { TICKS = 600, SUBSTEPS = 20, HOLD_TICKS = 23 };
static const double STEP = 0.05;

/* y' = rate y - turn v + gain u + square y^2 and v' = rate v + turn y, so the eigenvalues are rate +- i turn.
 */
struct planted {
    double rate, turn, gain, square, noise;
    size_t late;
    double feedback;
};

static struct trace probed(const struct planted *plant, double amplitude)
{
    struct trace trace = {0};
    struct random random = {7};
    double y = 0, v = 0, level = 0;
    for (size_t k = 0; k < TICKS; k++) {
        level = k % HOLD_TICKS == 5 ? random_uniform(&random, -amplitude, amplitude) : level;
        double read = y + plant->noise * random_uniform(&random, -1, 1);
        trace_add(&trace,
                  (struct point){.t = STEP * k, .y = 300 + read, .u = 40 + level - plant->feedback * read});
        double u = k >= plant->late ? trace.points[k - plant->late].u - 40 : 0;
        for (int i = 0; i < SUBSTEPS; i++) {
            y += STEP / SUBSTEPS *
                 (plant->rate * y - plant->turn * v + plant->gain * u + plant->square * y * y);
            v += STEP / SUBSTEPS * (plant->turn ? plant->rate * v + plant->turn * y : 0);
        }
    }
    return trace;
}

static struct sketch sketched(const struct planted *plant, double amplitude)
{
    struct trace trace = probed(plant, amplitude);
    struct sketch sketch;
    tuning_find(trace_since(&trace, 0), 1, INFINITY, &sketch);
    trace_free(&trace);
    return sketch;
}

START_TEST(finds_planted_rigs_and_holds_them)
{
    static const struct planted plants[] = {
        {.rate = -0.3, .gain = 2, .noise = 0.02, .late = 8},
        {.rate = -0.3, .gain = -2e-4, .noise = 2e-6},
        {.rate = 0.5, .gain = 1, .noise = 0.01, .late = 3, .feedback = 2},
        {.rate = 0.06, .turn = 1.3, .gain = -1, .noise = 0.01, .feedback = -0.5},
    };
    for (size_t i = 0; i < sizeof plants / sizeof plants[0]; i++) {
        struct planted plant = plants[i];
        struct sketch sketch = sketched(&plant, 1);
        ck_assert_double_gt(sketch.clarity, 10);
        ck_assert_double_eq_tol(creal(sketch_slowest(&sketch)), plant.rate, 0.03);
        ck_assert_double_eq_tol(fabs(cimag(sketch_slowest(&sketch))), plant.turn, 0.03);
        ck_assert_double_eq_tol(sketch.delay, STEP * plant.late, 1.1 * STEP);

        struct tuning tuning = tuning_choose(&sketch, STEP, INFINITY);
        ck_assert(tuning.stable && tuning.gain * plant.gain > 0);
        plant.feedback = tuning.gain;
        struct trace closed = probed(&plant, 1);
        ck_assert_double_lt(stretch_summary(trace_since(&closed, 0)).y_swing, 2 * tuning.yield);
        trace_free(&closed);
    }
}
END_TEST

START_TEST(a_deaf_rig_gives_no_clear_answer)
{
    ck_assert_double_lt(sketched(&(struct planted){.rate = -1, .noise = 0.1}, 1).clarity, 1.5);
}
END_TEST

/* The growth rate changes by 2 square y. */
START_TEST(bend_grows_with_the_swing)
{
    const struct planted plant = {.rate = 0.5, .gain = 1, .square = 0.5, .noise = 1e-4, .feedback = 4};
    struct trace trace = probed(&plant, 3);
    double swing = stretch_summary(trace_since(&trace, 0)).y_swing;
    trace_free(&trace);
    ck_assert_double_eq_tol(sketched(&plant, 3).bend, swing, 0.25 * swing);
    ck_assert_double_lt(sketched(&plant, 0.3).bend, 0.2 * swing);
}
END_TEST

/* exp(-s) / s is stable under gains from 0 to pi / 2, and 1 / (s - 1) under those above 1. */
START_TEST(knows_the_limits_of_stability)
{
    const struct sketch integrator = {.pole = 1, .a = {1}, .b = {1}, .delay = 1},
                        unstable = {.pole = 1, .a = {2}, .b = {1}};
    ck_assert(tuning_judge(&integrator, 1e-3, 1.5).stable);
    ck_assert(!tuning_judge(&integrator, 1e-3, 1.65).stable);
    ck_assert(!tuning_judge(&integrator, 1e-3, -0.1).stable);
    ck_assert(!tuning_judge(&unstable, 1e-3, 0.95).stable);
    ck_assert(tuning_judge(&unstable, 1e-3, 1.05).stable);
    ck_assert_double_gt(tuning_choose(&unstable, 1e-3, 0.1).gain, 1);
}
END_TEST

START_TEST(a_full_trace_keeps_its_marks)
{
    struct trace trace = {0};
    for (size_t k = 0; k < TRACE_POINTS + 10; k++)
        trace_add(&trace, (struct point){.t = (double)k});
    struct stretch last = trace_since(&trace, TRACE_POINTS - 5), all = trace_since(&trace, 0);
    ck_assert(last.count == 15 && last.points[0].t == TRACE_POINTS - 5);
    ck_assert_double_eq(all.points[0].t, TRACE_POINTS / 2.0);
    trace_free(&trace);
}
END_TEST

TESTS(finds_planted_rigs_and_holds_them, a_deaf_rig_gives_no_clear_answer, bend_grows_with_the_swing,
      knows_the_limits_of_stability, a_full_trace_keeps_its_marks)
