/* The whole fit, on simulated rigs whose eigenvalues are known. Each test changes a few things about a usual
 * one. */
#include "client/koopsim/preset.h"
#include "client/koopsim/steady.h"
#include "server/estimate/predict.h"
#include "server/identify/generator/generator.h"
#include "tests/support/runner.h"
#include "tests/support/study.h"

#include <math.h>
#include <string.h>

static struct arena arena;
static struct sim_rig_spec spec;
static struct sim_probing probing;
static struct sim_rig *rig;
static struct sim_data *drawn;
static struct sim_eigenvalue truth[2];
static struct dataset data;
static struct fit_request request;
static struct model model;
static struct warnings warnings;
static struct fault fault;

static void take(const char *preset, double noise)
{
    spec = sim_preset_find(preset)->rig;
    spec.noise = noise;
    spec.pde.points = 41;
    probing = sim_preset_find(preset)->probing;
    spec.pde.step = probing.dt / 2;
}

static void build(void)
{
    rig = sim_rig_create(&spec);
    ck_assert(rig && sim_steady_eigenvalues(rig->plant, 2, truth));
    request = (struct fit_request){.equilibrium = rig->resting,
                                   .u_equilibrium[0] = spec.u_rest,
                                   .for_law = true,
                                   .for_rest = true,
                                   .modes = 2};
}

static void record(void)
{
    build();
    data = study_view(&arena, drawn = sim_data_probing(rig, &probing));
}

static void record_paper_plant(void)
{
    take("paper", 0.005);
    probing.runs = 24;
    record();
}

static void fit(void)
{
    ck_assert_msg(generator_fit(&arena, &data, &request, &model, &warnings, &fault), "%s", fault.message);
}

static void assert_eigenvalues(double first_share, double second_share)
{
    for (size_t i = 0; i < 2; i++) {
        const double complex exact = truth[i].re + I * truth[i].im;
        ck_assert_double_lt(cabs(model.eigenpairs[i].value / exact - 1), i ? second_share : first_share);
    }
}

static void assert_refused(const char *cause)
{
    ck_assert(!generator_fit(&arena, &data, &request, &model, &warnings, &fault));
    ck_assert_int_eq(fault.code, FAULT_BAD_DATA);
    ck_assert_msg(strstr(fault.message, cause) && strstr(fault.message, "record"), "%s", fault.message);
}

static void change_readings(double (*change)(double x, size_t sensor))
{
    for (const struct run *run = data.runs; run < data.runs + data.count; run++)
        for (size_t i = 0; i < run->samples * data.sensors; i++)
            ((double *)run->x)[i] = change(run->x[i], i % data.sensors);
}

static double dice(void)
{
    return sim_noise_uniform(&rig->noise, 0, 1);
}

START_TEST(noisy_closed_loop_runs)
{
    take("paper", 0.01);
    spec.seed = _i;
    record();
    fit();
    assert_eigenvalues(0.015, 0.01);
    ck_assert(model.hidden == 0 && model.delay == 0 && model.evidence.degree == 2 && warnings.count == 0);
    ck_assert_double_lt(cabs(model.eigenpairs[0].value - truth[0].re), 5 * model.eigenpairs[0].uncertainty);
    ck_assert_double_lt(model.eigenpairs[0].prediction_error, 0.05);
    ck_assert_double_eq_tol(model.noise.sensor[3], 0.01, 0.003);
}
END_TEST

START_TEST(snapshot_pairs_with_a_wild_reading)
{
    take("paper", 0);
    spec.sensors = 0;
    spec.pde.step = 0;
    build();
    data = study_view(&arena, drawn = sim_data_pairs(rig, 200, 0.1));
    ((double *)data.runs[7].x)[30] = 850;
    fit();
    assert_eigenvalues(0.003, 0.003);
    ck_assert_double_eq(model.evidence.degree, 2);
}
END_TEST

START_TEST(pairs_mixed_with_runs)
{
    record_paper_plant();
    static struct sim_data *pairs;
    pairs = sim_data_pairs(rig, 100, 0.1);
    struct run *runs = NEW(&arena, struct run, data.count + pairs->run_count);
    memcpy(runs, data.runs, data.count * sizeof *runs);
    memcpy(runs + data.count, study_view(&arena, pairs).runs, pairs->run_count * sizeof *runs);
    data.runs = runs;
    data.count += pairs->run_count;
    fit();
    assert_eigenvalues(0.03, 0.02);
}
END_TEST

START_TEST(more_data_than_is_held_in_memory)
{
    take("paper", 0.005);
    probing.runs = 150;
    record();
    fit();
    assert_eigenvalues(0.01, 0.005);
    ck_assert_uint_eq(model.evidence.samples, sim_data_samples(drawn));
}
END_TEST

START_TEST(physical_units_uneven_sensors_and_an_unknown_equilibrium)
{
    take("paper", 0.2);
    spec.offset = 293.15;
    spec.gain = 40;
    spec.bias = 1;
    static const double z[] = {0.97, 0.02, 0.1, 0.15, 0.35, 0.6, 0.8, 0.8};
    spec.z = z;
    record();
    request.equilibrium = NULL;
    static const double near[] = {300, 300, 300, 300, 300, 300, 300, 300};
    request.near = near;
    fit();
    assert_eigenvalues(0.04, 0.01);
    for (size_t i = 0; i < model.sensors; i++)
        ck_assert_double_eq_tol(model.equilibrium[i], rig->resting[i], 0.5);
}
END_TEST

START_TEST(a_wrong_equilibrium_is_named_and_does_not_bend_the_model)
{
    take("heater", 0.05);
    spec.lag = 0;
    record();
    static const double wrong[] = {50, 50, 50, 50, 50, 50};
    request.equilibrium = wrong;
    fit();
    assert_eigenvalues(0.02, 0.05);
    ck_assert_ptr_nonnull(strstr(warnings.text[0], "does not rest at the set equilibrium"));
}
END_TEST

static double spoil(double x, size_t sensor)
{
    const double luck = dice();
    return sensor == 2 ? -50 : luck < 0.02 ? NAN : luck < 0.022 ? x + 4 : luck < 0.023 ? 850 : x;
}

START_TEST(missing_readings_spikes_and_a_dead_sensor)
{
    record_paper_plant();
    change_readings(spoil);
    fit();
    assert_eigenvalues(0.03, 0.01);
    ck_assert_uint_gt(model.evidence.spikes, 30);
    ck_assert_double_lt(model.amplitude, 20);
    ck_assert(isinf(model.noise.sensor[2]) && strstr(warnings.text[0], "sensor 3 (never changes)"));
    double w[MAX_ORDER], x[] = {1, 1, NAN, 1, 1, 1, 1, 1};
    model_lift(&model, x, w);
    model_readings(&model, w, x);
    ck_assert_double_eq_tol(x[2], 1, 0.02);
}
END_TEST

START_TEST(a_sensor_that_sticks_partway)
{
    take("heater", 0.05);
    spec.lag = 0;
    static const struct sim_fault sticks = {SIM_FAULT_STUCK, 3, 3500};
    spec.faults = &sticks;
    spec.fault_count = 1;
    record();
    fit();
    assert_eigenvalues(0.01, 0.05);
    ck_assert_double_lt(model.evidence.held_out_error, 0.03);
    ck_assert_uint_gt(model.evidence.spikes, 1000);
}
END_TEST

START_TEST(dead_time)
{
    take("paper", 0.005);
    probing.runs = 24;
    spec.delay = (const double[]){0.01, 0.035, 0.12}[_i];
    record();
    fit();
    /* The fit averages the input between two samples, so it places a change there to half a step. */
    ck_assert_double_eq_tol(model.delay, spec.delay, _i == 1 ? probing.dt / 2 : 0.002);
    assert_eigenvalues(0.03, 0.02);
}
END_TEST

START_TEST(a_heaters_lag_becomes_a_hidden_state_and_no_dead_time)
{
    take("heater", 0.05);
    spec.seed = _i;
    spec.lag = (const double[]){15, 25, 60}[_i % 3];
    spec.resolution = _i % 2 ? 0.25 : 0;
    record();
    request.equilibrium = NULL;
    fit();
    ck_assert_msg(model.hidden >= 1 && model.delay == 0, "%zu hidden, delay %g", model.hidden, model.delay);
    assert_eigenvalues(0.01, 0.05);
    struct score score;
    ck_assert(model_score(&arena, &model, &data, 0, &score, &fault));
    ck_assert_double_lt(score.error, 2 * hypot(spec.noise, spec.resolution / sqrt(12)));
}
END_TEST

static double steep_arrhenius(const void *unused, double z, double x)
{
    (void)unused;
    (void)z;
    return 0.17 * exp(x / (1 + x / 25));
}

/* With this much flow, two modes and a hidden state are a poor model, and say nothing of a good one. */
START_TEST(a_reactors_concentration_becomes_a_hidden_state)
{
    take("reactor", 0.005);
    static const double cooling[4] = {-2.5};
    spec.pde.rho = 0.2;
    spec.pde.near = (struct sim_end){.loss = 5, .gain = 5};
    spec.pde.a.context = cooling;
    spec.pde.r.value = steep_arrhenius;
    spec.pde.heat = 12.5;
    probing = (struct sim_probing){
        .runs = 8, .samples = 200, .dt = 0.05, .level = 0.2, .probe = 0.05, .hold = 0.5, .feedback = 0.5};
    record();
    fit();
    ck_assert(truth[0].re > 0 && model.hidden >= 1);
    assert_eigenvalues(0.02, 0.02);
}
END_TEST

START_TEST(a_drifting_room_does_not_become_a_state)
{
    take("heater", 0.05);
    spec.lag = 0;
    record();
    const struct run *run = data.runs;
    for (size_t i = 0; i < run->samples * data.sensors; i++)
        ((double *)run->x)[i] += sin(run->t[i / data.sensors] / 700 + _i);
    request.equilibrium = NULL;
    fit();
    ck_assert_uint_eq(model.hidden, 0);
    assert_eigenvalues(0.25, 0.1);
}
END_TEST

START_TEST(one_step_response_with_no_logged_input)
{
    take("heater", 0.03);
    spec.lag = 0;
    spec.resolution = 0.1;
    build();
    enum { SAMPLES = 300 };
    const struct matrix x = matrix_zeros(&arena, SAMPLES, rig->sensors);
    static double t[SAMPLES];
    sim_rig_start(rig, -30, SIM_EVEN_PROFILE);
    for (size_t k = 0; k < SAMPLES; k++) {
        t[k] = 8.0 * k;
        memcpy(matrix_row(x, k), sim_rig_read(rig), rig->sensors * sizeof(double));
        sim_rig_advance(rig, spec.u_rest, 8);
    }
    data = (struct dataset){
        rig->sensors,
        rig->z,
        1,
        arena_copy(&arena, &(struct run){SAMPLES, t, x.v, NULL, NULL}, 1, sizeof(struct run)),
        1,
        0};
    request = (struct fit_request){.u_equilibrium[0] = NAN};
    fit();
    ck_assert(!model.has_input && model.evidence.degree == 1);
    ck_assert_double_eq_tol(creal(model.eigenpairs[0].value), truth[0].re, 0.01 * -truth[0].re);
    ck_assert_double_eq_tol(model.equilibrium[0], rig->resting[0], 0.1);
    request.for_law = true;
    assert_refused("not logged or never changes");
}
END_TEST

START_TEST(prediction_follows_the_plant_until_it_blows_up)
{
    record_paper_plant();
    fit();
    double t[100];
    for (size_t k = 0; k < 100; k++)
        t[k] = 0.1 * k;
    struct matrix x;
    ck_assert(model_predict(&arena, &model, &(struct run){.samples = 100, .t = t},
                            (double[]){1, 1, NAN, 1, 1, 1, 1, 1}, NULL, &x, &warnings, &fault));
    /* An even profile obeys x' = (x + x^2) / 2, which from 1 blows up at t = 2 ln 2. Beyond its data the
     * model grows only exponentially. */
    ck_assert_double_eq_tol(AT(x, 5, 0), 1 / (2 * exp(-0.25) - 1), 0.01);
    ck_assert(isfinite(AT(x, 12, 0)) && isnan(AT(x, 40, 0)) && isnan(AT(x, 99, 7)) && warnings.count == 1);
    t[99] = 1e12; /* the work is bounded however far apart two times are */
    ck_assert(model_predict(&arena, &model, &(struct run){.samples = 2, .t = t + 98}, x.v, NULL, &x,
                            &warnings, &fault));
    ck_assert(isnan(AT(x, 1, 0)));
}
END_TEST

static double only_noise(double x, size_t sensor)
{
    (void)x;
    (void)sensor;
    return dice();
}

START_TEST(useless_data_is_refused_with_advice)
{
    record_paper_plant();
    for (const struct run *run = data.runs; run < data.runs + data.count; run++)
        for (size_t k = 0; k < run->samples; k++)
            ((double *)run->u)[k] = dice();
    assert_refused("the input does not explain the readings");
    change_readings(only_noise);
    assert_refused("only noise");
    data.count = 1;
    ((struct run *)data.runs)->samples = 10;
    assert_refused("too few samples");
}
END_TEST

START_TEST(feedback_without_a_probe_is_refused)
{
    take("paper", 0.005);
    probing.probe = 0;
    record();
    assert_refused("feedback from the readings");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, noisy_closed_loop_runs, 1, 4);
    tcase_add_test(tests, snapshot_pairs_with_a_wild_reading);
    tcase_add_test(tests, pairs_mixed_with_runs);
    tcase_add_test(tests, more_data_than_is_held_in_memory);
    tcase_add_test(tests, physical_units_uneven_sensors_and_an_unknown_equilibrium);
    tcase_add_test(tests, a_wrong_equilibrium_is_named_and_does_not_bend_the_model);
    tcase_add_test(tests, missing_readings_spikes_and_a_dead_sensor);
    tcase_add_test(tests, a_sensor_that_sticks_partway);
    tcase_add_loop_test(tests, dead_time, 0, 3);
    tcase_add_loop_test(tests, a_heaters_lag_becomes_a_hidden_state_and_no_dead_time, 1, 7);
    tcase_add_test(tests, a_reactors_concentration_becomes_a_hidden_state);
    tcase_add_loop_test(tests, a_drifting_room_does_not_become_a_state, 0, 4);
    tcase_add_test(tests, one_step_response_with_no_logged_input);
    tcase_add_test(tests, prediction_follows_the_plant_until_it_blows_up);
    tcase_add_test(tests, useless_data_is_refused_with_advice);
    tcase_add_test(tests, feedback_without_a_probe_is_refused);
}
