#include "server/loop/intake.h"

static bool is_in_order(const struct plant_clock *clock, const struct loop_sample *sample)
{
    return isfinite(sample->t) && (!clock->running || (sample->seq > clock->seq && sample->t > clock->t));
}

/* Until the plant has shown its pace, the data's stands in for it. */
static void time_tick(struct loop *loop, const struct loop_snapshot *snapshot, double passed,
                      struct tick *tick)
{
    double usual = cadence_usual(&loop->clock.cadence);
    if (isnan(usual) && snapshot->orders.mode.kind == LOOP_CONTROL)
        usual = snapshot->orders.model->step;
    tick->after_gap = passed > GAP_STEPS * usual;
    tick->step = tick->after_gap ? GAP_STEPS * usual : passed;
    cadence_add(&loop->clock.cadence, passed);
}

/* A plant that reports what it applied has seen the link's share of the delay pass already. */
static void note_input(struct loop *loop, const struct loop_snapshot *snapshot,
                       const struct loop_sample *sample)
{
    const double link = snapshot->delay - snapshot->lag;
    const double u = isfinite(sample->applied)
                         ? tamed(sample->applied)
                         : history_mean(&loop->answered_inputs, loop->clock.t - link, sample->t - link);
    history_add(&loop->applied_inputs, loop->clock.t, u, snapshot->lag);
}

/* Returns the time since the sample before. */
static double follow_clock(struct loop *loop, const struct loop_snapshot *snapshot,
                           const struct loop_sample *sample, struct loop_answer *answer, struct tick *tick)
{
    const double known = loop->answered ? loop->last.u : snapshot->orders.settings.u_safe;
    double passed = 0;
    answer->in_order = true;
    answer->starts_run = !loop->clock.running;
    answer->applied = isfinite(sample->applied) ? sample->applied : known;
    if (answer->starts_run) {
        history_start(&loop->answered_inputs, tamed(answer->applied));
        history_start(&loop->applied_inputs, tamed(answer->applied));
    } else {
        passed = at_most(sample->t - loop->clock.t, WILDEST);
        time_tick(loop, snapshot, passed, tick);
        note_input(loop, snapshot, sample);
    }
    loop->clock.running = true;
    loop->clock.sensors = sample->sensors;
    loop->clock.seq = sample->seq;
    loop->clock.t = sample->t;
    return passed;
}

/* A setting for another number of sensors cannot be held against the sample, so the sample cannot be used. */
static bool suits_settings(const struct loop_orders *orders, size_t sensors, struct trip *flaw)
{
    const size_t expected = loop_orders_misfit(orders, sensors ? sensors : 1).sensors;
    *flaw = (struct trip){.cause = TRIP_SENSOR_COUNT, .value = sensors, .limit = expected};
    return expected == sensors;
}

/* A sensor that is dead to the model is neither needed nor counted. */
static bool has_enough_sensors(const struct loop *loop, const struct loop_snapshot *snapshot,
                               struct tick *tick, struct trip *flaw)
{
    const bool modelled = snapshot_models(snapshot, tick->sensors);
    const size_t live = modelled ? snapshot->live : tick->sensors;
    size_t working = live, first = 0;
    for (size_t word = (tick->sensors + 63) / 64; word-- > 0;) {
        const uint64_t failed = loop->health.failed.bits[word] & ~(modelled ? snapshot->dead.bits[word] : 0);
        if (failed) {
            working -= (size_t)__builtin_popcountll(failed);
            first = 64 * word + (size_t)__builtin_ctzll(failed);
        }
    }
    const bool observed = modelled && snapshot->observer;
    const size_t least = snapshot->orders.settings.min_sensors;
    const bool spares = least && least < live && (observed || snapshot->orders.mode.kind != LOOP_CONTROL);
    const size_t needed = spares ? least : live;
    tick->estimated = observed && working < live;
    *flaw = (struct trip){
        .cause = TRIP_SENSORS, .sensor = (uint32_t)first + 1, .value = working, .limit = needed};
    return working >= needed;
}

static void observe(struct loop *loop, const struct loop_snapshot *snapshot, const struct tick *tick)
{
    const struct observer_plan *plan = snapshot->observer;
    if (!plan || !snapshot_models(snapshot, tick->sensors)) {
        loop->observer.running = false;
        residual_forget(&loop->residual);
        return;
    }
    if (loop->observer.model_print != plan->model_print)
        residual_forget(&loop->residual);
    observer_update(&loop->observer, plan, loop->readings, tick->t, &loop->applied_inputs, snapshot->lag);
    residual_update(&loop->residual, &loop->observer, plan, loop->readings, tick->step);
    if (tick->estimated)
        observer_fill(&loop->observer, plan, loop->readings);
}

bool intake_sample(struct loop *loop, const struct loop_snapshot *snapshot, const struct loop_sample *sample,
                   struct loop_answer *answer, struct tick *tick, struct trip *flaw)
{
    const struct loop_orders *orders = &snapshot->orders;
    *tick = (struct tick){.sensors = sample->sensors,
                          .readings = loop->readings,
                          .observer = &loop->observer,
                          .answers = &loop->answered_inputs,
                          .t = sample->t};
    if (!is_in_order(&loop->clock, sample)) {
        *flaw = (struct trip){.cause = TRIP_CLOCK, .value = NAN, .limit = NAN};
        return false;
    }
    const double passed = follow_clock(loop, snapshot, sample, answer, tick);
    probe_tick(&loop->probe, &orders->recording, sample->sensors, passed, answer->starts_run);
    health_screen(&loop->health, orders->settings.stuck_ticks, sample->sensors, sample->x, loop->readings);
    if (!suits_settings(orders, sample->sensors, flaw) || !has_enough_sensors(loop, snapshot, tick, flaw))
        return false;
    observe(loop, snapshot, tick);
    answer->residual = loop->residual.rms;
    if (orders->mode.kind != LOOP_PI || !orders->mode.sensor ||
        !isnan(loop->readings[orders->mode.sensor - 1]))
        return true;
    flaw->sensor = orders->mode.sensor;
    flaw->limit = flaw->value + 1;
    return false;
}
