/* The second half of a tick: from what the sample says to a status and an input. Every answer starts as
 * u_safe, and only drive() and hold() make it anything else. */
#include "server/loop/intake.h"

static bool is_tripped(const struct loop *loop)
{
    return loop->trip.number > loop->acknowledged;
}

static bool is_armed(const struct loop *loop)
{
    return !is_tripped(loop) && loop->mode != LOOP_OFF;
}

static void raise_trip(struct loop *loop, struct trip trip, struct loop_answer *answer)
{
    if (!is_armed(loop))
        return;
    trip.number = loop->acknowledged + 1;
    trip.t = isfinite(loop->clock.t) ? loop->clock.t : 0;
    loop->trip = trip;
    loop->probe.cut = true;
    loop->regulator = (struct regulator){0};
    answer->tripped = true;
}

/* For an unusable sample. A loop that is not armed cannot trip, so it takes a clock that stays behind as a
 * new run's. */
static void hold(struct loop *loop, const struct loop_snapshot *snapshot, struct trip flaw,
                 struct loop_answer *answer)
{
    loop->regulator.continuous = false;
    if (++loop->unusable > snapshot->orders.settings.hold_ticks) {
        raise_trip(loop, flaw, answer);
        if (flaw.cause == TRIP_CLOCK)
            state_forget(loop);
    }
    if (!is_armed(loop))
        return;
    answer->status = LOOP_STATUS_HELD;
    if (loop->answered) {
        answer->u = clamp(loop->last.u, snapshot->u_min, snapshot->u_max);
        answer->flags |= answer->u != loop->last.u ? LOOP_FLAG_LIMITED : 0;
    }
}

/* The slew goes on from the last answer, unless the plant has not been following the answers. */
static void find_room(const struct loop *loop, const struct loop_snapshot *snapshot, bool resumed,
                      const struct loop_answer *answer, struct tick *tick)
{
    const double slew = snapshot->orders.settings.slew;
    const double from = resumed || !loop->answered ? answer->applied : loop->last.u;
    tick->low =
        isnan(slew) ? snapshot->u_min : clamp(from - slew * tick->step, snapshot->u_min, snapshot->u_max);
    tick->high =
        isnan(slew) ? snapshot->u_max : clamp(from + slew * tick->step, snapshot->u_min, snapshot->u_max);
}

static double want(struct loop *loop, const struct loop_snapshot *snapshot, const struct tick *tick,
                   struct loop_answer *answer)
{
    if (loop->mode == LOOP_MANUAL)
        return snapshot->orders.mode.u;
    if (loop->mode == LOOP_PI)
        return regulator_pi(&loop->regulator, snapshot, tick);
    const double u = regulator_control(&loop->regulator, snapshot, tick);
    if (law_is_outside(&snapshot->orders.design->law, loop->regulator.control.ahead))
        answer->flags |= LOOP_FLAG_OUTSIDE;
    return u;
}

static bool has_saturated(struct loop *loop, const struct loop_snapshot *snapshot, double u, double t)
{
    if (u != loop->limit) {
        loop->limit = u == snapshot->u_min || u == snapshot->u_max ? u : NAN;
        loop->limit_since = t;
    }
    return t - loop->limit_since >= snapshot->orders.settings.saturation_time;
}

static void drive(struct loop *loop, const struct loop_snapshot *snapshot, const struct tick *tick,
                  struct loop_answer *answer)
{
    const struct loop_orders *orders = &snapshot->orders;
    const double wanted = want(loop, snapshot, tick, answer);
    const bool probing = probe_is_running(&loop->probe, &orders->recording);
    const double asked = wanted + (probing ? loop->probe.level * orders->recording.probe_amplitude : 0);
    const double u = clamp(isnan(asked) ? orders->settings.u_safe : asked, tick->low, tick->high);
    regulator_note(&loop->regulator, wanted, u, u != asked);
    if (has_saturated(loop, snapshot, u, tick->t)) {
        raise_trip(
            loop,
            (struct trip){.cause = TRIP_SATURATION, .value = u, .limit = orders->settings.saturation_time},
            answer);
        return;
    }
    answer->status = loop->mode == LOOP_MANUAL ? LOOP_STATUS_MANUAL : LOOP_STATUS_OK;
    answer->u = u;
    answer->flags |= u != asked ? LOOP_FLAG_LIMITED : 0;
    answer->flags |= tick->estimated && loop->mode != LOOP_MANUAL ? LOOP_FLAG_ESTIMATED : 0;
    answer->reference = loop->regulator.ramp.running ? loop->regulator.ramp.reference : NAN;
}

static void guard_residual(struct loop *loop, const struct loop_snapshot *snapshot,
                           struct loop_answer *answer)
{
    const double largest = loop->residual.largest, limit = snapshot->orders.settings.residual_max;
    if (!is_armed(loop) || !(largest > limit))
        return;
    for (size_t s = 0; s < loop->health.sensors; s++) /* an estimate is no witness */
        if (sensor_set_has(&loop->health.failed, s))
            loop->readings[s] = NAN;
    const uint32_t suspect = residual_suspect(snapshot->observer, loop->readings);
    const uint32_t sensor = suspect ? suspect : loop->residual.sensor;
    raise_trip(loop,
               (struct trip){.cause = TRIP_RESIDUAL, .sensor = sensor, .value = largest, .limit = limit},
               answer);
}

static void serve(struct loop *loop, const struct loop_snapshot *snapshot, const struct loop_sample *sample,
                  struct loop_answer *answer)
{
    const struct loop_settings *settings = &snapshot->orders.settings;
    const bool resumed =
        loop->clock.running && sample->seq - loop->clock.seq - 1 > loop->unusable + settings->hold_ticks;
    struct tick tick;
    struct trip flaw, breach;
    const bool usable = intake_sample(loop, snapshot, sample, answer, &tick, &flaw);
    if (!health_within_bounds(settings, sample->sensors, sample->x, &breach))
        raise_trip(loop, breach, answer);
    if (!usable) {
        hold(loop, snapshot, flaw, answer);
        return;
    }
    loop->unusable = 0;
    guard_residual(loop, snapshot, answer);
    if (is_armed(loop)) {
        find_room(loop, snapshot, resumed, answer, &tick);
        drive(loop, snapshot, &tick, answer);
    }
}

static bool is_valid(const struct loop *loop, const struct loop_snapshot *snapshot,
                     const struct loop_sample *sample, struct trip *flaw)
{
    if (!sample->well_formed || sample->sensors > MAX_SENSORS) {
        *flaw = (struct trip){.cause = TRIP_MALFORMED, .value = NAN, .limit = NAN};
        return false;
    }
    size_t expected = sample->sensors;
    if (loop->mode == LOOP_CONTROL)
        expected = snapshot->orders.model->sensors;
    if (expected == sample->sensors && probe_is_recording(&loop->probe) && loop->probe.sensors)
        expected = loop->probe.sensors;
    *flaw = (struct trip){.cause = TRIP_SENSOR_COUNT, .value = sample->sensors, .limit = expected};
    return expected == sample->sensors;
}

/* What every answer to the owner ends with. */
static void conclude(struct loop *loop, const struct loop_snapshot *snapshot, bool valid,
                     struct loop_answer *answer)
{
    if (!valid)
        answer->status = LOOP_STATUS_MALFORMED;
    else if (!is_armed(loop))
        answer->status = is_tripped(loop) ? LOOP_STATUS_TRIPPED : LOOP_STATUS_OFF;
    if (probe_is_recording(&loop->probe))
        answer->flags |= LOOP_FLAG_RECORDING;
    if (loop->clock.running)
        history_add(&loop->answered_inputs, loop->clock.t, answer->u, snapshot->delay);
    answer->from_owner = loop->answered = true;
    loop->probing = is_armed(loop) && probe_is_running(&loop->probe, &snapshot->orders.recording);
    loop->last = *answer;
}

void loop_step(struct loop *loop, const struct loop_snapshot *snapshot, const struct loop_sample *sample,
               struct loop_answer *answer)
{
    const struct loop_settings *settings = &snapshot->orders.settings;
    state_follow(loop, &snapshot->orders);
    struct trip flaw;
    const bool valid = is_valid(loop, snapshot, sample, &flaw);
    *answer = (struct loop_answer){.status = valid ? LOOP_STATUS_BUSY : LOOP_STATUS_MALFORMED,
                                   .u = settings->u_safe,
                                   .version = snapshot->orders.version,
                                   .applied = NAN,
                                   .residual = NAN,
                                   .reference = NAN};
    const enum claim claim = valid ? owner_claim(&loop->ownership, settings, sample) : CLAIM_REFUSED;
    if (claim != CLAIM_REFUSED) {
        if (claim == CLAIM_WON || sample->seq == 0)
            state_forget(loop);
        serve(loop, snapshot, sample, answer);
        conclude(loop, snapshot, valid, answer);
    } else if (!valid && owner_recognize(&loop->ownership, settings, sample)) {
        hold(loop, snapshot, flaw, answer);
        conclude(loop, snapshot, valid, answer);
    }
    loop->answers[answer->status]++;
}
