#include "server/loop/regulator.h"

#include <string.h>

static bool check_readings(const struct loop_snapshot *snapshot, size_t sensors, const double *x,
                           bool *estimated, struct fault *fault)
{
    const struct model *model = snapshot->orders.model;
    if (sensors != model->sensors)
        return fail(fault, FAULT_BAD_REQUEST,
                    "x has %zu readings; give one for each of the controller's %zu sensors", sensors,
                    model->sensors);
    size_t working = 0;
    for (size_t s = 0; s < sensors; s++)
        working += isfinite(x[s]) && !sensor_set_has(&snapshot->dead, s);
    *estimated = working < snapshot->live;
    if (!working)
        return fail(fault, FAULT_BAD_REQUEST, "x has no reading; give at least one number");
    if (*estimated && !snapshot->observer)
        return fail(
            fault, FAULT_BAD_REQUEST,
            "x lacks a reading, and a model from edmd cannot estimate it; give a number for every sensor");
    return true;
}

static void report(const struct loop_orders *orders, const struct regulator *regulator,
                   struct loop_evaluation *evaluation)
{
    evaluation->order = orders->model->order;
    memcpy(evaluation->state, regulator->control.now, sizeof evaluation->state);
    polynomial_evaluate(orders->model->eigenfunctionals, evaluation->state, evaluation->eigenfunctionals);
    if (!orders->design)
        return;
    evaluation->modes = orders->design->law.modes;
    evaluation->outside = law_is_outside(&orders->design->law, regulator->control.ahead);
    law_phi(&orders->design->law, evaluation->state, evaluation->phi);
}

static bool evaluate(struct arena *arena, const struct loop_snapshot *snapshot, size_t sensors,
                     const double *x, struct loop_evaluation *evaluation, struct fault *fault)
{
    struct observer observer = {0};
    struct regulator regulator = {0};
    struct history *inputs = NEW(arena, struct history, 1);
    double *readings = NEW(arena, double, sensors);
    struct tick tick = {.sensors = sensors, .readings = readings, .observer = &observer, .answers = inputs};
    if (!check_readings(snapshot, sensors, x, &tick.estimated, fault))
        return false;
    for (size_t s = 0; s < sensors; s++)
        readings[s] = isfinite(x[s]) ? x[s] : NAN;
    history_start(inputs, snapshot->orders.settings.u_safe);
    if (snapshot->observer) {
        observer_update(&observer, snapshot->observer, readings, 0, inputs, 0);
        observer_fill(&observer, snapshot->observer, readings);
    }
    *evaluation = (struct loop_evaluation){.u = NAN};
    if (snapshot->orders.design)
        evaluation->u = regulator_control(&regulator, snapshot, &tick);
    else
        regulator_locate(&regulator, snapshot, &tick);
    report(&snapshot->orders, &regulator, evaluation);
    return true;
}

bool loop_evaluate(struct arena *arena, const struct loop_orders *orders, size_t sensors, const double *x,
                   struct loop_evaluation *evaluation, struct fault *fault)
{
    if (!orders->model)
        return fail(fault, FAULT_NOT_FOUND, "there is no controller to evaluate; train or import one");
    const struct arena_mark mark = arena_mark(arena);
    struct loop_orders *controlling = arena_copy(arena, orders, 1, sizeof *orders);
    controlling->mode.kind = LOOP_CONTROL;
    const bool done = evaluate(arena, snapshot_make(arena, controlling), sensors, x, evaluation, fault);
    arena_rewind(arena, mark);
    return done;
}
