#include "server/loop/state.h"

#include <stdlib.h>

struct loop *loop_create(uint32_t trips)
{
    struct loop *loop = calloc(1, sizeof *loop);
    if (!loop)
        return NULL;
    loop->trip.number = trips;
    loop->last = (struct loop_answer){.status = LOOP_STATUS_OFF, .u = NAN};
    loop->clock.t = NAN;
    state_forget(loop);
    return loop;
}

void loop_destroy(struct loop *loop)
{
    free(loop);
}

static void forget_mode(struct loop *loop)
{
    loop->regulator = (struct regulator){0};
    loop->limit = NAN;
}

void state_forget(struct loop *loop)
{
    forget_mode(loop);
    loop->clock.running = loop->answered = loop->observer.running = false;
    loop->clock.cadence.count = 0;
    loop->unusable = 0;
    residual_forget(&loop->residual);
    health_forget(&loop->health);
}

/* A change of mode keeps the observer, which has followed the plant all along, and the last answer, from
 * which the slew goes on. */
void state_follow(struct loop *loop, const struct loop_orders *orders)
{
    if (orders->acknowledged != loop->acknowledged)
        state_forget(loop);
    if (orders->mode.kind != loop->mode || orders->mode.spell != loop->spell) {
        forget_mode(loop);
        if (loop->mode == LOOP_OFF)
            loop->unusable = 0;
    }
    loop->acknowledged = orders->acknowledged;
    loop->mode = orders->mode.kind;
    loop->spell = orders->mode.spell;
    probe_follow(&loop->probe, &orders->recording);
}

void loop_report(const struct loop *loop, struct loop_report *report)
{
    const struct ramp *ramp = &loop->regulator.ramp;
    *report = (struct loop_report){
        .trip = loop->trip,
        .owner = loop->ownership.owner.id,
        .heard = loop->ownership.owned ? loop->ownership.heard : NAN,
        .sensors = loop->clock.sensors,
        .seq = loop->clock.seq,
        .t = loop->clock.t,
        .u = loop->last.u,
        .usual_step = cadence_usual(&loop->clock.cadence),
        .status = loop->last.status,
        .flags = loop->last.flags,
        .failed = loop->health.failed,
        .stuck = loop->health.stuck,
        .residual = sqrt(loop->residual.mean_square),
        .residual_largest = loop->residual.largest,
        .residual_sensor = loop->residual.sensor,
        .reference = ramp->running ? ramp->reference : NAN,
        .integral = loop->regulator.integral,
        .recording = loop->probe.recording,
        .recorded = loop->probe.elapsed,
        .recording_over = loop->probe.over,
        .probing = loop->probing,
    };
    for (size_t status = 0; status < LOOP_STATUSES; status++)
        report->answers[status] = loop->answers[status];
    if (residual_detached(&loop->residual))
        sensor_set_add(&report->detached, residual_detached(&loop->residual) - 1);
}
