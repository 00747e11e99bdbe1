/* A plain integral v of the error e would gather all through an approach, and could only give that back by
 * overshooting. But to first order (steady.h), with d whatever the model has wrong, seen as an input, and x
 * what the probe and the limits have added,
 *
 *     e - (settling' w)' = gain (v + d + x),    so    v' = -rate ((e - (settling' w)') / gain - x)
 *
 * gives v' = -rate (v + d): v learns the model's error and nothing else. At rest it is still the integral of
 * e, so no offset remains however wrong the model is.
 *
 * Where the first order does not hold, v rests, and moves only to bring a limited input back. It does not
 * rest when noise merely touches a limit: x accounts for that, and resting would rectify the noise.
 */
#include "server/loop/integrator.h"

static const double SLIGHTLY_LIMITED = 0.1; /* of the input's range */

/* A glitch's way out and its way back must count both or neither, so a rest lasts some ticks. */
enum { REST_TICKS = 5 };

/* On the way to a new setpoint, for this many of its own time constants, v rests while the law is outside its
 * box. It cannot do so for ever, since the plant may have settled out there. */
static const double APPROACH = 2;

static const double MOST_SHARE = 0.25; /* of its way that v goes in one tick, however slow the ticks */
static const double MOST_RANGES = 4;   /* v's bound, in ranges of the input */

/* settling' w. Under a delay the law answers for the error to come, which differs from e by the change of the
 * reading's integral across the delay. */
static double error_to_come(const struct regulator *regulator, const struct loop_snapshot *snapshot,
                            const struct steady_point *point)
{
    const size_t m = snapshot->steady->order;
    const double *row = snapshot->steady->gauge.row, *ahead = regulator->control.ahead;
    return vector_dot(point->settling, ahead, m) -
           snapshot->delay * (vector_dot(row, regulator->control.now, m) + vector_dot(row, ahead, m)) / 2;
}

static bool is_resting(struct regulator *regulator, bool upset)
{
    if (upset)
        regulator->control.resting_ticks = REST_TICKS;
    else if (regulator->control.resting_ticks)
        regulator->control.resting_ticks--;
    return regulator->control.resting_ticks || regulator->limited_ticks > BRIEFLY_LIMITED;
}

void integrator_step(struct regulator *regulator, const struct regulator *before,
                     const struct loop_snapshot *snapshot, const struct tick *tick,
                     const struct demand *demand)
{
    const struct steady_point *point = &demand->point;
    const double range = snapshot->u_max - snapshot->u_min, wanted = demand->u + regulator->integral;
    const double cut = clamp(wanted, tick->low, tick->high) - wanted, added = before->given - before->wanted;
    const double share = at_most(snapshot->integral_rate * tick->step, MOST_SHARE);
    const double error = gauge_read(&snapshot->steady->gauge, tick->readings) - before->control.aim;
    const bool glitch = tick->observer->started_over;
    const bool approaching = demand->outside && regulator->control.approach < APPROACH;
    regulator->control.approach += cut == 0 ? share : 0;

    double change = -share * error / point->gain;
    if (!is_resting(regulator, glitch || approaching || !(fabs(cut) <= SLIGHTLY_LIMITED * range))) {
        const double moved =
            error_to_come(regulator, snapshot, point) - error_to_come(before, snapshot, point);
        change += share * (moved / tick->step / point->gain + added);
    } else if (glitch || change * cut <= 0 || cut * added <= 0) {
        return;
    }
    if (isfinite(change))
        regulator->integral = clamp(regulator->integral + change, -MOST_RANGES * range, MOST_RANGES * range);
}
