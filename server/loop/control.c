/* u = u_equilibrium + law(w - centre(r)) + bias(r) + v
 *
 * w is the state for the time when the answer will act. Without a setpoint the other terms are 0.
 *
 * The centre and the bias make the model rest at the reading r (steady.h). On a ramp, r leads the reference
 * by the loop's lag.
 *
 * A plain integral of the error e = reading - r would gather all through an approach, and could only give
 * that back by overshooting. But to first order, with d whatever the model has wrong, seen as an input, and x
 * what the probe and the limits have added,
 *
 *     e - (settling' w)' = gain (v + d + x),    so    v' = -rate ((e - (settling' w)') / gain - x)
 *
 * gives v' = -rate (v + d): v learns the model's error and nothing else. At rest it is still the integral of
 * e, so no offset remains however wrong the model is.
 */
#include "server/loop/regulator.h"

#include <string.h>

/* Noise touches a limit for a tick or two, and x accounts for that; freezing v then would rectify the noise.
 * When the input is limited for longer, or by more than a share of its range, v only moves to bring it back.
 */
enum { BRIEFLY_LIMITED = 3 };
static const double SLIGHTLY_LIMITED = 0.1;

/* A glitch's way out and its way back must be counted both or neither, so v rests for some ticks after one.
 */
enum { REST_TICKS = 5 };

/* Outside its design region the law is too far from linear for that. So on the way to a new setpoint, for
 * this many of its own time constants, v rests there too. It cannot do so for ever: the plant may be at rest
 * out there. */
static const double APPROACH = 2;

static const double MOST_SHARE = 0.25; /* of its way that v goes in one tick, however slow the ticks */
static const double MOST_RANGES = 4;   /* v's bound, in ranges of the input */

void regulator_locate(struct regulator *regulator, const struct loop_snapshot *snapshot,
                      const struct tick *tick)
{
    const struct model *model = snapshot->orders.model;
    double *now = regulator->control.now, *ahead = regulator->control.ahead;
    if (model->memory || tick->estimated)
        memcpy(now, tick->observer->w, sizeof tick->observer->w);
    else
        model_lift(model, tick->readings, now);
    memcpy(ahead, now, sizeof regulator->control.ahead);
    if (snapshot->delay > 0)
        course_predict(&snapshot->observer->course, ahead, tick->answers, tick->t, snapshot->delay);
}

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

/* `u` is the input that is wanted, but for v. */
static void integrate(struct regulator *regulator, const struct regulator *before,
                      const struct loop_snapshot *snapshot, const struct tick *tick,
                      const struct steady_point *point, double u, bool outside)
{
    const double range = snapshot->u_max - snapshot->u_min, wanted = u + regulator->integral;
    const double cut = clamp(wanted, tick->low, tick->high) - wanted, added = before->given - before->wanted;
    if (tick->observer->started_over || (outside && regulator->control.approach < APPROACH) ||
        !(fabs(cut) <= SLIGHTLY_LIMITED * range))
        regulator->control.resting_ticks = REST_TICKS;
    else if (regulator->control.resting_ticks)
        regulator->control.resting_ticks--;

    const double share = at_most(snapshot->integral_rate * tick->step, MOST_SHARE);
    if (cut == 0)
        regulator->control.approach += share;
    const double error = gauge_read(&snapshot->steady->gauge, tick->readings) - before->control.aim;
    double change = -share * error / point->gain;
    if (!regulator->control.resting_ticks && before->limited_ticks <= BRIEFLY_LIMITED) {
        const double moved =
            error_to_come(regulator, snapshot, point) - error_to_come(before, snapshot, point);
        change += share * (moved / tick->step / point->gain + added);
    } else if (change * cut <= 0 || cut * added <= 0 || tick->observer->started_over) {
        return;
    }
    if (isfinite(change))
        regulator->integral = clamp(regulator->integral + change, -MOST_RANGES * range, MOST_RANGES * range);
}

/* Moves the ramp on, and fills the point for the reading that is fed forward. */
static void take_aim(struct regulator *regulator, const struct loop_snapshot *snapshot,
                     const struct tick *tick, struct steady_point *point)
{
    const struct steady_curve *curve = snapshot->steady;
    if (!regulator->ramp.running || regulator->ramp.setpoint.value != snapshot->orders.setpoint.value)
        regulator->control.approach = 0;
    ramp_follow(&regulator->ramp, &snapshot->orders.setpoint, gauge_read(&curve->gauge, tick->readings),
                tick->step, !regulator->limited_ticks);
    steady_at(curve, regulator->ramp.reference, point);
    regulator->control.aim = ramp_after(&regulator->ramp, at_least(point->lag, 0) + snapshot->delay);
    if (regulator->control.aim != regulator->ramp.reference)
        steady_at(curve, regulator->control.aim, point);
}

/* Returns the input but for v, which it moves on. */
static double hold_setpoint(struct regulator *regulator, const struct regulator *before,
                            const struct loop_snapshot *snapshot, const struct tick *tick)
{
    const struct loop_orders *orders = &snapshot->orders;
    const struct law *law = &orders->design->law;
    struct steady_point point;
    double centred[MAX_ORDER];
    take_aim(regulator, snapshot, tick, &point);
    for (size_t j = 0; j < law->order; j++)
        centred[j] = regulator->control.ahead[j] - point.centre[j];
    const double u = orders->model->u_equilibrium + law_input(law, centred) + point.bias;
    if (before->continuous && before->control.version == orders->version && !tick->after_gap &&
        before->ramp.running && before->ramp.setpoint.z == orders->setpoint.z)
        integrate(regulator, before, snapshot, tick, &point, u, law_is_outside(law, centred));
    return u;
}

/* A new version takes over at the old one's input, if the loop was calm. v then learns the new model's error
 * or, without a setpoint, fades while the new observer finds its feet. */
static double bridge(const struct regulator *before, const struct loop_snapshot *snapshot, double u)
{
    const bool calm =
        before->continuous && !before->limited_ticks && u >= snapshot->u_min && u <= snapshot->u_max;
    const bool same_task = snapshot->steady ? before->ramp.running && before->ramp.setpoint.value ==
                                                                          snapshot->orders.setpoint.value
                                            : !before->ramp.running;
    return calm && same_task ? before->wanted - u : 0;
}

double regulator_control(struct regulator *regulator, const struct loop_snapshot *snapshot,
                         const struct tick *tick)
{
    const struct loop_orders *orders = &snapshot->orders;
    const struct regulator before = *regulator;
    regulator->control.version = orders->version;
    regulator_locate(regulator, snapshot, tick);
    const double u = snapshot->steady ? hold_setpoint(regulator, &before, snapshot, tick)
                                      : orders->model->u_equilibrium +
                                            law_input(&orders->design->law, regulator->control.ahead);
    if (!snapshot->steady) {
        regulator->ramp.running = false;
        if (before.ramp.running || !(orders->model->memory || tick->estimated)) {
            regulator->integral = 0;
            return u;
        }
        regulator->integral /= 1 + snapshot->integral_rate * tick->step;
    }
    if (orders->version != before.control.version)
        regulator->integral = bridge(&before, snapshot, u);
    return u + regulator->integral;
}
