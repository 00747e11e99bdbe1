#include "tests/support/rig_lab.h"

#include "server/identify/generator/generator.h"
#include "server/loop/check.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { MOST_SAMPLES = 40000 };

/* Static, so that what it holds stays reachable until the test's process ends. */
static struct rig_lab the_lab;

struct rig_lab *rig_lab_open(const struct sim_preset *preset)
{
    struct rig_lab *lab = &the_lab;
    const struct sim_scenario *scenario = &preset->scenario;
    arena_release(&lab->arena);
    loop_destroy(lab->loop);
    memset(&lab->report, 0, sizeof lab->report);
    lab->loop = loop_create(0);
    lab->preset = *preset;
    rig_lab_replace(lab, &preset->rig);
    lab->controlled.count = lab->rig->inputs;
    for (size_t j = 0; j < lab->rig->inputs; j++)
        lab->controlled.z[j] = lab->rig->z[scenario->controlled[j]];

    struct loop_settings *settings = &lab->orders.settings;
    loop_orders_init(&lab->orders);
    lab->standing = lab->orders;
    settings->inputs = (uint32_t)lab->rig->inputs;
    settings->u_min = per_input_of(scenario->u_min);
    settings->u_max = per_input_of(scenario->u_max);
    settings->u_safe = per_input_of(scenario->u_safe);
    settings->x_max = (struct per_sensor){1, {scenario->x_max}};
    rig_lab_order(lab);
    return lab;
}

void rig_lab_replace(struct rig_lab *lab, const struct sim_rig_spec *spec)
{
    if (lab->rig)
        sim_rig_destroy(lab->rig);
    lab->rig = sim_rig_create(spec);
    lab->seq = 0;
    lab->hottest = -INFINITY;
    lab->answer.tripped = false;
}

bool rig_lab_try(struct rig_lab *lab)
{
    if (!loop_check(&lab->arena, &lab->standing, &lab->orders, NEW(&lab->arena, struct warnings, 1),
                    &lab->fault)) {
        lab->orders = lab->standing;
        return false;
    }
    lab->standing = lab->orders;
    arena_release(&lab->snapshots);
    lab->snapshot = loop_prepare(&lab->snapshots, &lab->orders);
    return true;
}

void rig_lab_order(struct rig_lab *lab)
{
    if (rig_lab_try(lab))
        return;
    fprintf(stderr, "refused: %s\n", lab->fault.message);
    abort();
}

void rig_lab_setpoint(struct rig_lab *lab, double value)
{
    program_set_setpoint(&lab->orders.program, &lab->controlled, 1, &value, NAN);
    rig_lab_order(lab);
}

static void answer(struct rig_lab *lab, const double *x, double *readings)
{
    const struct sim_rig *rig = lab->rig;
    double applied[MAX_INPUTS];
    for (size_t j = 0; j < rig->inputs; j++)
        applied[j] = NAN;
    for (size_t s = 0; s < rig->sensors; s++)
        lab->hottest = fmax(lab->hottest, sim_rig_truth(rig, s));
    memcpy(readings, x, rig->sensors * sizeof *x);
    const struct loop_sample sample = {
        (const uint8_t *)"rig", 3,          0,      true,    rig->sensors, rig->inputs,
        rig->disturbances,      lab->seq++, rig->t, applied, rig->d,       readings};
    struct timespec began, ended;
    clock_gettime(CLOCK_MONOTONIC, &began);
    loop_step(lab->loop, lab->snapshot, &sample, &lab->answer);
    clock_gettime(CLOCK_MONOTONIC, &ended);
    lab->step_seconds =
        (double)(ended.tv_sec - began.tv_sec) + 1e-9 * (double)(ended.tv_nsec - began.tv_nsec);
    loop_report(lab->loop, &lab->report);
}

double rig_lab_run(struct rig_lab *lab, double duration)
{
    const struct sim_scenario *scenario = &lab->preset.scenario;
    double readings[MAX_SENSORS], error = 0;
    for (long k = lround(duration / scenario->dt); k > 0 && !lab->answer.tripped; k--) {
        answer(lab, sim_rig_read(lab->rig), readings);
        for (size_t j = 0; j < lab->answer.positions; j++)
            error = fmax(error,
                         fabs(sim_rig_truth(lab->rig, scenario->controlled[j]) - lab->answer.reference[j]));
        sim_rig_step(lab->rig, lab->answer.u, scenario->dt);
    }
    return error;
}

void rig_lab_plan_commission(struct rig_lab *lab)
{
    const struct sim_scenario *scenario = &lab->preset.scenario;
    struct commission_orders *orders = &lab->orders.commission;
    orders->number = 1;
    orders->z.count = lab->rig->sensors;
    memcpy(orders->z.values, lab->rig->z, lab->rig->sensors * sizeof(double));
    orders->controlled = lab->controlled;
    orders->low = scenario->low;
    orders->high = scenario->high;
    orders->duration = scenario->commissioning_time;
    if (scenario->gain != 0) {
        orders->gain = per_input_of(scenario->gain);
        lab->orders.settings.u_equilibrium = per_input_of(lab->preset.rig.u_rest);
    }
    lab->orders.recording.number = 1;
}

static bool train(struct rig_lab *lab)
{
    const struct sim_scenario *scenario = &lab->preset.scenario;
    struct warnings *warnings = NEW(&lab->arena, struct warnings, 1);
    struct fit_request fit = {.for_law = true};
    struct design_request request = design_defaults();
    for (size_t j = 0; j < lab->rig->inputs; j++) {
        fit.u_equilibrium[j] = per_input_value(&lab->orders.settings.u_equilibrium, j);
        request.u_min[j] = scenario->u_min;
        request.u_max[j] = scenario->u_max;
    }
    request.law = LAW_PREDICTIVE;
    request.controlled = lab->report.commission.controlled;
    request.input_noise = scenario->input_noise;
    return generator_fit(&lab->arena, &lab->data, &fit, &lab->model, warnings, &lab->fault) &&
           design_make(&lab->arena, &lab->model, &request, &lab->design, warnings, &lab->fault);
}

static void answer_training(struct rig_lab *lab)
{
    const struct commission_report *report = &lab->report.commission;
    struct loop_orders *orders = &lab->orders;
    if (train(lab)) {
        orders->controller = design_compensator(1, &lab->model, &lab->design);
        orders->mode.kind = LOOP_CONTROL;
        orders->settings.runaway = orders->commission.trained = true;
        program_set_setpoint(&orders->program, &report->controlled, report->controlled.count, report->hold,
                             NAN);
    } else {
        orders->commission.refusals++;
    }
    rig_lab_order(lab);
}

enum commission_stage rig_lab_commission(struct rig_lab *lab)
{
    const struct sim_rig *rig = lab->rig;
    const struct commission_report *report = &lab->report.commission;
    const size_t n = rig->sensors, m = rig->inputs, p = rig->disturbances;
    double *t = NEW(&lab->arena, double, MOST_SAMPLES), *x = NEW(&lab->arena, double, MOST_SAMPLES *n),
           *u = NEW(&lab->arena, double, MOST_SAMPLES *m), *d = NEW(&lab->arena, double, MOST_SAMPLES *p);
    struct run *run = NEW(&lab->arena, struct run, 1);
    *run = (struct run){0, t, x, u, p ? d : NULL};
    lab->data = (struct dataset){.sensors = n,
                                 .z = lab->orders.commission.z.values,
                                 .count = 1,
                                 .runs = run,
                                 .inputs = m,
                                 .disturbances = p};
    lab->data.z = arena_copy(&lab->arena, lab->data.z, n, sizeof(double));
    rig_lab_order(lab);
    for (uint32_t rounds = 0; report->stage < COMMISSION_DONE && run->samples < MOST_SAMPLES;) {
        const size_t k = run->samples;
        answer(lab, sim_rig_read(lab->rig), x + k * n);
        t[k] = rig->t;
        memcpy(u + k * m, lab->answer.u, m * sizeof *u);
        memcpy(d + k * p, rig->d, p * sizeof *d);
        run->samples += !!(lab->answer.flags & LOOP_FLAG_RECORDING);
        sim_rig_step(lab->rig, lab->answer.u, lab->preset.scenario.dt);
        if (report->rounds > rounds)
            answer_training(lab);
        rounds = report->rounds;
    }
    const enum commission_stage stage = report->stage;
    lab->orders.commission.number = lab->orders.recording.number = 0;
    rig_lab_order(lab);
    return stage;
}

static void order_program(struct rig_lab *lab)
{
    const struct sim_scenario *scenario = &lab->preset.scenario;
    struct program *program = &lab->orders.program;
    program->positions = lab->controlled;
    program->count = scenario->segment_count;
    program->number++;
    for (size_t k = 0; k < program->count; k++) {
        const struct sim_segment *given = &scenario->segments[k];
        program->segments[k] = (struct segment){given->hold == 0, {given->value}, given->rate, given->hold};
    }
    rig_lab_order(lab);
}

static bool step_scenario(void *context, const struct sim_sample *sample, double *u)
{
    struct rig_lab *lab = context;
    const struct sim_setpoint *setpoint = sim_scenario_setpoint(&lab->preset.scenario, sample->t);
    const size_t m = lab->rig->inputs;
    double readings[MAX_SENSORS];
    if (!setpoint && sample->seq == 0)
        order_program(lab);
    if (setpoint && sample->t - setpoint->t < lab->preset.scenario.dt) {
        program_set_setpoint(&lab->orders.program, &lab->controlled, m, setpoint->value, NAN);
        rig_lab_order(lab);
    }
    lab->seq = sample->seq;
    answer(lab, sample->x, readings);
    memcpy(u, lab->answer.u, m * sizeof *u);
    return !lab->answer.tripped;
}

bool rig_lab_score(struct rig_lab *lab, struct sim_score *score, double *input_noise)
{
    return sim_score_twice(score, input_noise, &lab->preset.scenario, lab->rig,
                           (struct sim_controller){step_scenario, lab});
}
