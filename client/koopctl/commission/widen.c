/* A model holds only as far as its data reaches, so the probe should be as large as is safe. It grows round
 * by round until it meets the input's limits, takes a reading well towards a trip, or bends the rig's
 * response so far that the pi loop could lose it. Each round also retunes that loop. */
#include "client/koopctl/commission/stages.h"
#include "client/koopctl/phrase.h"

#include <math.h>

enum { MOST_ROUNDS = 20, ROUND_STEPS = 8, SETTLING_STEPS = 4, LEAST_HOLD_TICKS = 3 };
/* A step is held for so many radians at the loop's bandwidth, and of the rig's own oscillation if it has one.
 */
static const double HOLD_RADIANS = 1.5, TURNING_RADIANS = 0.7;
static const double LEAST_CLARITY = 2;
static const double LEAST_SPEED_UP = 2; /* of the loop over the rig's slowest mode */
static const double MOST_GROWTH = 3, LEAST_GROWTH = 1.25;
static const double WARY_GROWTH = 2;      /* for a rig that a single step too far could set running away */
static const double LARGEST_SHARE = 0.25; /* of the input's range */
static const double OFF_CENTRE = 0.03;    /* likewise */
static const double AIMED_REACH = 0.6, CENTRED_REACH = 0.75, FURTHEST_REACH = 0.85;
static const double AIMED_BEND = 0.4; /* of the loop's bandwidth */
/* A stable rig is held no more firmly than this, in loop gain: a firm loop hides its slowest mode. */
static const double FIRMEST = 3;

static double largest_amplitude(const struct commission *commission)
{
    double largest = LARGEST_SHARE * (commission->u_max - commission->u_min);
    double room = fmin(commission->u_max - commission->u_rest, commission->u_rest - commission->u_min);
    return arguments_number(commission->arguments, "--probe-amplitude",
                            commission->inward ? largest : fmin(largest, room));
}

/* The loop's gain at rest, by the sketch; infinite for a rig that does not come to rest. */
static double firmness(const struct commission *commission, double gain)
{
    const struct sketch *sketch = &commission->sketch;
    if (creal(sketch_slowest(sketch)) >= 0)
        return INFINITY;
    return fabs(gain * creal(sketch_numerator(sketch, 0) / sketch_denominator(sketch, 0)));
}

/* A rig that rests at a limit is held as far from there as lets the probe go both ways. */
static double lift(const struct commission *commission, double amplitude)
{
    double gain = commission->tuning.gain;
    if (commission_has_equilibrium(commission))
        return 0;
    return commission->inward * amplitude * (1 + fmin(firmness(commission, gain), FIRMEST)) / gain;
}

static bool take_position(struct commission *commission)
{
    struct rig *rig = &commission->rig;
    double hold = fmax(HOLD_RADIANS / commission->tuning.bandwidth, LEAST_HOLD_TICKS * commission->step);
    double turning = fabs(cimag(sketch_slowest(&commission->sketch)));
    if (turning > 0 && commission->needs_loop)
        hold = fmax(hold, fmin(TURNING_RADIANS / turning, 4 * hold));
    double setpoint = commission->y_rest + lift(commission, commission->amplitude);
    commission->hold = arguments_number(commission->arguments, "--probe-hold", hold);
    return (commission->tuning.gain == rig->gain || commission_set_pi(commission, commission->tuning.gain)) &&
           (setpoint == rig->setpoint || rig_set_setpoint(rig, setpoint));
}

static bool is_surely_stable(const struct commission *commission)
{
    return commission->inward ||
           -creal(sketch_slowest(&commission->sketch)) * commission->probed.duration > 2;
}

/* Unless its slowest mode has been seen to die away, a rig is taken to need a loop. */
static void weigh_need(struct commission *commission)
{
    double complex slowest = sketch_slowest(&commission->sketch);
    double least_decay = fmax(0.5 / commission->probed.duration, 0.2 * fabs(cimag(slowest)));
    commission->needs_loop = !commission->inward && -creal(slowest) < least_decay;
}

/* The factor by which y may go further than in the last round. */
static double room_left(const struct commission *commission)
{
    /* A long recording will have runs of like steps that a short round lacks, and a thermal runaway bends
     * ever more steeply. */
    double to_come = fmax(commission->amplitude * commission->tuning.yield / commission->probed.y_swing, 1);
    double by_bend =
        sqrt(AIMED_BEND * commission->tuning.bandwidth / commission->sketch.bend) / fmin(to_come, 2);
    double most = commission->needs_loop ? WARY_GROWTH : MOST_GROWTH;
    return fmax(fmin(fmin(AIMED_REACH / commission->probed.reach, by_bend), most), 0.5);
}

/* With the probe at its largest and room to spare, a softer loop is the way to wider data. */
static bool can_soften(const struct commission *commission)
{
    struct tuning softer = tuning_judge(&commission->sketch, commission->step, commission->tuning.gain / 2);
    return commission->amplitude >= largest_amplitude(commission) && room_left(commission) >= 2 &&
           softer.stable && softer.fragility <= 1 &&
           softer.bandwidth > LEAST_SPEED_UP * cabs(sketch_slowest(&commission->sketch));
}

/* One round's sketch is too rough to stake the rig on, so the gain moves by a factor of 2 at most. It rises
 * only for the margins' sake: a firmer loop would narrow the data. */
static double next_gain(const struct commission *commission, double best)
{
    double gain = commission->tuning.gain, ratio = best / gain;
    if (!isnan(commission->given_gain))
        return gain;
    if (can_soften(commission))
        return gain / 2;
    if (tuning_judge(&commission->sketch, commission->step, gain).fragility <= 1)
        ratio = fmin(ratio, 1);
    if (is_surely_stable(commission))
        ratio = fmin(ratio, FIRMEST / firmness(commission, gain));
    return ratio > 1 / M_SQRT2 && ratio < M_SQRT2 ? gain : gain * fmin(fmax(ratio, 0.5), 2);
}

static void retune(struct commission *commission, struct stretch seen)
{
    struct sketch sketch;
    struct tuning running = tuning_observe(seen, commission->hold, commission->tuning.gain, &sketch);
    commission->probed = stretch_summary(seen);
    commission->sketch.bend = sketch.bend;
    /* A sketch by which the running loop would be unstable is plainly wrong. */
    if (!running.stable || sketch.clarity < LEAST_CLARITY)
        return;
    commission->sketch = sketch;
    struct tuning best = tuning_choose(&sketch, commission->step, commission_loudest(commission));
    bool is_usable = best.stable && best.gain / running.gain > 0;
    commission->tuning =
        is_usable ? tuning_judge(&sketch, commission->step, next_gain(commission, best.gain)) : running;
}

/* How far y is expected to go for each unit of the probe's amplitude. */
static double excursion(const struct commission *commission)
{
    return commission->tuning.yield + fabs(lift(commission, 1));
}

/* Sets `settled` when the next round would be much like this one. */
static bool probe_round(struct commission *commission, bool *settled)
{
    const struct probing probing = {
        .name = commission->name,
        .stage = "sizing the probe",
        .amplitude = commission->amplitude,
        .hold = commission->hold,
        .duration = fmax(ROUND_STEPS * commission->hold, (SKETCH_LEAST_POINTS + 1) * commission->step),
        .append = commission->has_data,
        .usual_spread = commission->has_data ? commission->probed.y_spread : 0,
    };
    struct stretch seen;
    if (!commission_record(commission, &probing, &seen))
        return false;
    commission->has_data = true;
    double gain = commission->tuning.gain;
    retune(commission, seen);
    double softening = fmin(commission->tuning.gain / gain, 1), room = room_left(commission);
    commission->amplitude = fmin(probing.amplitude * room * softening, largest_amplitude(commission));
    double growth = commission->amplitude / probing.amplitude;
    *settled = commission->tuning.gain == gain && growth < LEAST_GROWTH && growth > 1 / LEAST_GROWTH;
    weigh_need(commission);
    return take_position(commission);
}

/* The mean input once the loop has settled, less the resting one. NaN after a report. */
static double settle(struct commission *commission)
{
    struct rig *rig = &commission->rig;
    if (!take_position(commission) || !rig_catch_up(rig))
        return NAN;
    size_t mark = rig->trace.total;
    if (!rig_wait(rig, "letting it settle", SETTLING_STEPS * commission->hold, SETTLING_STEPS))
        return NAN;
    return stretch_summary(trace_since(&rig->trace, (mark + rig->trace.total) / 2)).u_mean -
           commission->u_rest;
}

/* The model is wanted around the resting input, which may not be where the rig was found: a cold rod that is
 * to work at half power, say. The secant method finds the setpoint for it, as far as the trips allow. */
static bool centre(struct commission *commission)
{
    struct rig *rig = &commission->rig;
    double found = commission->y_rest;
    double off = settle(commission), tolerance = OFF_CENTRE * (commission->u_max - commission->u_min);
    double move = -off / commission->tuning.gain;
    if (commission->inward || commission_has_equilibrium(commission))
        return !isnan(off);
    for (size_t round = 0; round < MOST_ROUNDS && fabs(off) > tolerance; round++) {
        double before = off, reach = rig_now(rig)->reach;
        if (reach > CENTRED_REACH)
            return rig_fail(rig,
                            "the readings are near a trip already with the input at %s; choose a "
                            "--u-equilibrium short of that, not %s",
                            phrase_figure(commission->u_rest + off).text,
                            phrase_figure(commission->u_rest).text);
        move = copysign(fmin(fabs(move), fabs(rig_now(rig)->y - found) * (FURTHEST_REACH / reach - 1)), move);
        commission->y_rest += move;
        off = settle(commission);
        /* A heater that lags overshoots, and only the reading that it comes back to counts against it. */
        if (fabs(off) > tolerance && rig_now(rig)->reach > CENTRED_REACH)
            off = settle(commission);
        move *= fmin(fmax(off / (before - off), -2), 2);
    }
    if (commission->y_rest != found)
        rig_forget_home(rig);
    return !isnan(off);
}

bool stage_widen(struct commission *commission)
{
    struct rig *rig = &commission->rig;
    weigh_need(commission);
    double further = fmin(commission->needs_loop ? 1 : MOST_GROWTH, AIMED_REACH / commission->probed.reach);
    commission->amplitude =
        fmin(further * commission->probed.y_swing / excursion(commission), largest_amplitude(commission));
    if (!centre(commission))
        return false;
    bool settled = false;
    for (size_t round = 0; round < MOST_ROUNDS && !settled; round++)
        if (!probe_round(commission, &settled))
            return false;
    rig_tell(rig, "Probe", "steps within ±%s, each held for %s, move the reading by ±%s around %s",
             phrase_figure(commission->amplitude).text, phrase_figure(commission->hold).text,
             phrase_figure(commission->probed.y_swing).text, phrase_figure(commission->probed.y_mean).text);
    return true;
}
