/* Experiments that can mislead a fit, on plants of two or three states whose equations are known. */
#include "server/design/verdict.h"
#include "server/estimate/predict.h"
#include "server/identify/generator/generator.h"
#include "server/math/random.h"
#include "tests/support/runner.h"

#include <math.h>

enum { STATES = 3, SUBSTEPS = 20 };

struct experiment {
    void (*rate)(const double *w, double u, double *rate);
    size_t sensors; /* they read the first states */
    size_t runs, samples;
    double step, start, noise, resolution;
    double feedback[STATES]; /* on the true state */
    double probe;            /* the size of steps that last `hold` samples, or of a sine with that period */
    size_t hold, rest;       /* the probe begins after `rest` samples */
    bool sine;
    double load; /* drifts, and is not logged */
};

static struct arena arena;
static struct dataset data;
static struct model model;

static void advance(const struct experiment *e, double *w, double u)
{
    for (size_t substep = 0; substep < SUBSTEPS; substep++) {
        double rate[STATES] = {0}, middle[STATES];
        e->rate(w, u, rate);
        for (size_t i = 0; i < STATES; i++)
            middle[i] = w[i] + e->step / SUBSTEPS / 2 * rate[i];
        e->rate(middle, u, rate);
        for (size_t i = 0; i < STATES; i++)
            w[i] += e->step / SUBSTEPS * rate[i];
    }
}

static struct run record_run(const struct experiment *e, size_t first, struct random *random)
{
    double *t = NEW(&arena, double, e->samples), *u = NEW(&arena, double, e->samples), w[STATES], probe = 0;
    const struct matrix x = matrix_zeros(&arena, e->samples, e->sensors);
    for (size_t i = 0; i < STATES; i++)
        w[i] = random_uniform(random, -e->start, e->start);
    for (size_t k = 0; k < e->samples; k++) {
        if (e->sine)
            probe = e->probe * sin(2 * M_PI * (first + k) / e->hold);
        else if (k >= e->rest && k % e->hold == 0)
            probe = random_uniform(random, -e->probe, e->probe);
        t[k] = k * e->step;
        u[k] = probe - vector_dot(e->feedback, w, STATES);
        for (size_t i = 0; i < e->sensors; i++) {
            const double reading = w[i] + e->noise * random_normal(random);
            AT(x, k, i) = e->resolution > 0 ? e->resolution * round(reading / e->resolution) : reading;
        }
        advance(e, w, u[k] + e->load * sin((first + k) / 200.0));
    }
    return (struct run){e->samples, t, x.v, u, NULL};
}

/* For a law about the origin. False if the data is refused. */
static bool learn(const struct experiment *e, uint64_t seed)
{
    static const double z[STATES] = {0, 1, 2}, origin[STATES];
    struct random random = {seed};
    struct run *runs = NEW(&arena, struct run, e->runs);
    for (size_t r = 0; r < e->runs; r++)
        runs[r] = record_run(e, r * e->samples, &random);
    data = (struct dataset){e->sensors, z, e->runs, runs, 1, 0};
    const struct fit_request request = {.equilibrium = origin, .for_law = true, .for_rest = true};
    return generator_fit(&arena, &data, &request, &model, &(struct warnings){0}, &(struct fault){0});
}

static double prediction_error(void)
{
    struct score score;
    ck_assert(model_score(&arena, &model, &data, 0, &score, &(struct fault){0}));
    return score.error;
}

/* The element w1 passes its heat on four times as fast at w0 = 0.6 as at -0.6. */
static void furnace(const double *w, double u, double *rate)
{
    const double flow = 8 * (1 + w[0]) * w[1];
    rate[0] = flow - w[0];
    rate[1] = u - flow;
}

START_TEST(a_lag_whose_rate_follows_the_level_is_found)
{
    const struct experiment e = {furnace, 1, 1, 2000, 0.03, .noise = 1e-3, .probe = 0.9, .hold = 25};
    ck_assert(learn(&e, _i));
    ck_assert(model.hidden >= 1 && model.evidence.degree >= 2);
    ck_assert_double_eq_tol(creal(model.eigenpairs[0].value), -1, 0.03);
    ck_assert_double_lt(prediction_error(), 5 * e.noise);
}
END_TEST

/* Its eigenvalues are 1, -8 and -30. */
static void rod(const double *w, double u, double *rate)
{
    rate[0] = w[0] + u + 0.5 * (expm1(w[0] + w[1]) - w[0] - w[1]);
    rate[1] = -8 * w[1] - 1.4 * u + 0.3 * w[0] * w[0];
    rate[2] = -30 * w[2] + 1.4 * u;
}

START_TEST(a_sine_shows_no_dead_time)
{
    const struct experiment e = {rod,         3, 12, 80, 0.01, 0.5, 1e-4, .probe = 1, .hold = 70 * (size_t)_i,
                                 .sine = true};
    ck_assert(learn(&e, _i));
    ck_assert_double_eq(model.delay, 0);
    ck_assert_double_eq_tol(creal(model.eigenpairs[0].value), 1, 0.02);
    for (size_t i = 0; i < model.evidence.listed_count; i++)
        ck_assert_double_eq(model.evidence.listed[i].delay, 0);
}
END_TEST

START_TEST(a_load_that_enters_with_the_input_is_not_taken_for_the_plant)
{
    const struct experiment e = {rod, 3, 16, 80, 0.01, 0.5, 5e-4, .probe = 1, .hold = 10, .load = 0.1};
    ck_assert(learn(&e, _i));
    ck_assert_uint_eq(model.hidden, 0);
    ck_assert_double_eq_tol(creal(model.eigenpairs[0].value), 1, 3 * model.eigenpairs[0].uncertainty);
    ck_assert_double_eq_tol(creal(model.eigenpairs[1].value), -8, 0.04);
    ck_assert_double_lt(model.eigenpairs[0].uncertainty, 0.05);
}
END_TEST

/* From 0.1 +- i at the origin, it goes to a cycle that no polynomial in the two readings describes. */
static void oscillator(const double *w, double u, double *rate)
{
    rate[0] = w[1] + 0.2 * w[0] - w[0] * w[2];
    rate[1] = -1.01 * w[0] + u + 2 * w[2] * fabs(w[1]);
    rate[2] = 3 * fmax(0, w[0] - 0.1) - w[2];
}

START_TEST(a_limit_cycle_does_not_bend_the_model_at_the_equilibrium)
{
    const struct experiment e = {oscillator, 2, 1, 3000, 0.1, 0.01, 1e-5, .probe = 0.002, .hold = 12};
    ck_assert(learn(&e, _i));
    ck_assert_double_eq_tol(creal(model.eigenpairs[0].value), 0.1, 0.01);
    ck_assert_double_eq_tol(fabs(cimag(model.eigenpairs[0].value)), 1, 0.01);
}
END_TEST

/* Until the probe begins the readings do not change at all, and any model predicts them exactly. */
START_TEST(a_rig_at_rest_does_not_outweigh_the_rest_of_the_log)
{
    const struct experiment e = {furnace,      1,          1,          2000, 0.03, .resolution = 4e-3,
                                 .probe = 0.9, .hold = 25, .rest = 400};
    ck_assert(learn(&e, _i));
    ck_assert_double_eq_tol(creal(model.eigenpairs[0].value), -1, 0.03);
    ck_assert_double_lt(prediction_error(), 2 * e.resolution);
}
END_TEST

/* Modes at 4 and 1, which one input can hold only by working them against each other. */
static void twice_unstable(const double *w, double u, double *rate)
{
    rate[0] = 4 * w[0] + u - 0.3 * pow(w[0] + w[1], 3);
    rate[1] = w[1] + u;
    rate[2] = -4 * w[2] + u;
}

START_TEST(a_mode_that_the_loop_held_down_is_found_or_doubted)
{
    size_t trusted = 0;
    for (uint64_t seed = 0; seed < 6; seed++) {
        const struct experiment e = {twice_unstable,
                                     3,
                                     6,
                                     60,
                                     0.01,
                                     0.1,
                                     seed % 2 ? 0.01 : 0.001,
                                     .feedback = {16, -5},
                                     .probe = (const double[]){2, 0.2, 0.02}[seed / 2],
                                     .hold = 10};
        struct verdict verdict = {.trust = TRUST_POOR};
        if (learn(&e, seed))
            verdict_judge(&model, NULL, &verdict);
        if (verdict.trust == TRUST_GOOD)
            ck_assert(creal(model.eigenpairs[1].value) > 0 && creal(model.eigenpairs[2].value) < 0);
        ck_assert(seed < 5 || verdict.trust != TRUST_GOOD);
        trusted += verdict.trust == TRUST_GOOD;
    }
    ck_assert_uint_gt(trusted, 0);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_lag_whose_rate_follows_the_level_is_found, 1, 3);
    tcase_add_loop_test(tests, a_sine_shows_no_dead_time, 1, 4);
    tcase_add_loop_test(tests, a_load_that_enters_with_the_input_is_not_taken_for_the_plant, 1, 3);
    tcase_add_loop_test(tests, a_limit_cycle_does_not_bend_the_model_at_the_equilibrium, 1, 3);
    tcase_add_loop_test(tests, a_rig_at_rest_does_not_outweigh_the_rest_of_the_log, 1, 3);
    tcase_add_test(tests, a_mode_that_the_loop_held_down_is_found_or_doubted);
}
