/* First contact: from a rig at rest to one that a pi loop holds. */
#include "client/koopctl/commission/nudge.h"
#include "client/koopctl/commission/stages.h"
#include "client/koopctl/phrase.h"
#include "proto/json.h"

#include <math.h>

enum {
    LISTENING_TICKS = 16,
    FIRST_NUDGE_TICKS = 12,
    CALMING_ROUNDS = 3,
    RESTING_ROUNDS = 12,
    PINNED_TICKS = 50
};
/* A rig that does not answer is given up after so many nudges, once the ticks or the time have run out. */
enum { FEWEST_NUDGES = 14, MOST_TICKS = 30000, FEWEST_TICKS = 600, MOST_SECONDS = 1800 };
/* Shares of the input's range. */
static const double LARGEST_NUDGE = 0.25, NEAR_LIMIT = 0.1, TOLERABLE_SHAKING = 0.01;
static const double DRIFT_NOISES = 10, AT_REST = 0.15;

bool commission_set_pi(struct commission *commission, double gain)
{
    cJSON *request = request_new("mode");
    json_set_string(request, "mode", "pi");
    json_set_number(request, "gain", gain);
    json_set_number(request, "integral_time", commission->integral_time);
    json_set_number(request, "sensor", commission->rig.sensor ? (double)commission->rig.sensor : NAN);
    commission->pi_gain = gain;
    return rig_set_mode(&commission->rig, request);
}

double commission_loudest(const struct commission *commission)
{
    return TOLERABLE_SHAKING * (commission->u_max - commission->u_min) / commission->noise;
}

bool commission_has_equilibrium(const struct commission *commission)
{
    return !cJSON_IsNull(json_get(commission->rig.settings, "equilibrium"));
}

static double home_reading(const struct rig *rig)
{
    double sum = 0;
    for (size_t i = 0; i < rig->sensors; i++)
        sum += rig->home[i];
    return rig->sensor ? rig->home[rig->sensor - 1] : sum / (double)rig->sensors;
}

bool stage_listen(struct commission *commission)
{
    struct rig *rig = &commission->rig;
    if (rig->trace.count < LISTENING_TICKS &&
        !rig_wait(rig, "listening", 0, LISTENING_TICKS - rig->trace.count))
        return false;
    struct summary heard = stretch_summary(trace_since(&rig->trace, 0));
    double margin = NEAR_LIMIT * (commission->u_max - commission->u_min);
    bool has_equilibrium = commission_has_equilibrium(commission);
    commission->step = heard.step;
    commission->noise = heard.noise;
    commission->u_found = heard.u_mean;
    commission->y_rest = has_equilibrium        ? home_reading(rig)
                         : isnan(rig->setpoint) ? heard.y_mean
                                                : rig->setpoint;
    if (commission->u_rest < commission->u_min + margin || commission->u_rest > commission->u_max - margin)
        commission->inward = commission->u_rest < commission->u_min + margin ? 1 : -1;
    commission->needs_loop = !isnan(commission->given_gain) && !commission->inward;
    rig_tell(rig, "Rig", "%s, a tick every %s; the reading is %s, with noise %s",
             phrase_count((double)rig->sensors, "sensor").text, phrase_figure(heard.step).text,
             phrase_reading(heard.y_mean).text, phrase_figure(heard.noise).text);
    return rig_set_setpoint(rig, commission->y_rest) && rig_set_resting_input(rig, commission->u_rest);
}

/* Under a pi loop, the nudge moves the input that the loop is centred on. */
static bool push(struct commission *commission, double by)
{
    bool in_pi = !isnan(commission->rig.gain);
    double u = fmin(fmax((in_pi ? commission->u_rest : commission->u_found) + by, commission->u_min),
                    commission->u_max);
    if (in_pi)
        return rig_set_resting_input(&commission->rig, u);
    cJSON *request = request_new("mode");
    json_set_string(request, "mode", "manual");
    json_set_number(request, "u", u);
    return rig_set_mode(&commission->rig, request);
}

static bool is_hopeless(const struct rig *rig, const struct nudges *nudges)
{
    return nudges->count >= FEWEST_NUDGES &&
           (rig->trace.total > MOST_TICKS ||
            (rig->trace.total > FEWEST_TICKS && rig->heard > rig->met + MOST_SECONDS));
}

/* Of the whole trace, since the loop may have been closed before its setpoint was given. */
static double least_error(const struct rig *rig)
{
    double least = INFINITY;
    for (size_t i = 0; i < rig->trace.count; i++)
        least = fmin(least, fabs(rig->trace.points[i].y - rig->setpoint));
    return least;
}

/* A loop of the wrong sign drives a stable rig to a limit of the input and keeps it there, where no nudge
 * gets through. A sound loop also sits on a limit at times, but not for so long with the error growing. */
static bool check_not_pinned(struct commission *commission, size_t mark, double largest_nudge)
{
    struct rig *rig = &commission->rig;
    struct stretch late = trace_since(&rig->trace, (mark + rig->trace.total) / 2);
    double u = rig_now(rig)->u, error = fabs(rig_now(rig)->y - rig->setpoint);
    bool pinned = late.count >= PINNED_TICKS && (u <= commission->u_min || u >= commission->u_max) &&
                  fabs(rig->gain) * (error - least_error(rig)) > largest_nudge &&
                  error >= fabs(late.points[0].y - rig->setpoint);
    for (size_t i = 0; pinned && i < late.count; i++)
        pinned = late.points[i].u == u;
    rig->lost = pinned;
    return !pinned ||
           rig_fail(
               rig,
               "the pi loop keeps the input at its limit, %s, while the reading goes to %s instead of %s; "
               "check the sign of its gain, %s, or leave --gain out to have one found",
               phrase_figure(u).text, phrase_reading(rig_now(rig)->y).text,
               phrase_reading(rig->setpoint).text, phrase_figure(rig->gain).text);
}

static struct nudges first_nudge(const struct commission *commission)
{
    const struct arguments *arguments = commission->arguments;
    double largest = arguments_number(arguments, "--probe-amplitude",
                                      LARGEST_NUDGE * (commission->u_max - commission->u_min));
    double length = arguments_number(arguments, "--probe-hold", FIRST_NUDGE_TICKS * commission->step);
    double to_middle = (commission->u_min + commission->u_max) / 2 - commission->u_found;
    return nudges_start(to_middle, largest, length, commission->noise, commission_loudest(commission));
}

/* Nudges until there is some answer in what comes after the mark; ANSWER_UNCLEAR after a report. */
static enum answer nudge(struct commission *commission, size_t mark, struct nudges *nudges)
{
    struct rig *rig = &commission->rig;
    *nudges = first_nudge(commission);
    nudges->held_gain = rig->gain;
    while (!is_hopeless(rig, nudges)) {
        double began = rig_now(rig)->t;
        if (!push(commission, nudges->push) || !rig_wait(rig, "nudging the input", nudges->length, 2) ||
            !check_not_pinned(commission, mark, nudges->largest))
            return ANSWER_UNCLEAR;
        enum answer answer = nudges_next(nudges, rig_since(rig, mark), rig_now(rig)->t - began);
        if (answer == ANSWER_CLEAR || (answer == ANSWER_ROUGH && isnan(rig->gain)))
            return answer;
    }
    rig->lost = true;
    meter_clear(&rig->meter);
    session_report(
        rig->session, EXIT_RIG,
        "the reading gave no clear answer to steps of %s held for %s. Check that the input reaches the "
        "rig. If it is slower than that, give a longer --probe-hold; if it is restless, a --gain that holds "
        "it",
        phrase_figure(fabs(nudges->push)).text, phrase_figure(nudges->length).text);
    return ANSWER_UNCLEAR;
}

/* The middle of its swings is not where the rig would rest, so the setpoint is moved until the input comes
 * near the resting one. Half of each step is enough, as the slope is rough. */
static bool calm(struct commission *commission, const struct nudges *nudges)
{
    struct rig *rig = &commission->rig;
    rig_tell(rig, "Calming", "the rig swings by itself; trying a pi loop of gain %s",
             phrase_figure(nudges->rough_gain).text);
    commission->needs_loop = true;
    struct summary seen = nudges->seen;
    for (int round = 0; round < CALMING_ROUNDS; round++) {
        if (!commission_has_equilibrium(commission))
            commission->y_rest = seen.y_mean - nudges->slope * (seen.u_mean - commission->u_rest) / 2;
        if (!rig_set_setpoint(rig, commission->y_rest) ||
            !commission_set_pi(commission, nudges->rough_gain) || !rig_catch_up(rig))
            return false;
        size_t mark = rig->trace.total;
        if (!rig_wait(rig, "calming the rig", nudges->length, LISTENING_TICKS))
            return false;
        seen = stretch_summary(trace_since(&rig->trace, (mark + rig->trace.total) / 2));
    }
    return true;
}

static bool find_answer(struct commission *commission)
{
    struct rig *rig = &commission->rig;
    struct nudges nudges;
    enum answer answer = nudge(commission, 0, &nudges);
    if (answer == ANSWER_ROUGH && calm(commission, &nudges))
        answer = nudge(commission, rig->trace.total - LISTENING_TICKS, &nudges);
    commission->sketch = nudges.sketch;
    commission->tuning = nudges.tuning;
    commission->probed = nudges.seen;
    return answer == ANSWER_CLEAR;
}

/* A rod that is still warm from its last use sinks below its first reading in spite of the nudges. Nothing
 * can be measured from there, so it is left to cool: until the last third of the time has added little to the
 * fall. */
static bool let_it_rest(struct commission *commission)
{
    struct rig *rig = &commission->rig;
    double sinking =
        commission->inward * copysign(1, commission->tuning.gain) * (commission->y_rest - rig_now(rig)->y);
    if (!(sinking > DRIFT_NOISES * commission->noise) || commission_has_equilibrium(commission))
        return true;
    rig_tell(rig, "Waiting", "the rig is not at rest yet");
    if (!push(commission, 0))
        return false;
    for (int round = 0; round < RESTING_ROUNDS; round++) {
        double before = rig_now(rig)->y;
        if (!rig_wait(rig, "letting it come to rest", (rig_now(rig)->t - rig->trace.points[0].t) / 2, 1))
            return false;
        if (fabs(rig_now(rig)->y - before) < AT_REST * fabs(rig_now(rig)->y - commission->y_rest))
            break;
    }
    commission->y_rest = rig_now(rig)->y;
    commission->probed.reach = 0;
    rig_forget_home(rig);
    return rig_set_setpoint(rig, commission->y_rest);
}

static bool check_sign(struct commission *commission)
{
    struct rig *rig = &commission->rig;
    const struct sketch *sketch = &commission->sketch;
    if (sketch->a[1] != 0 || sketch->b[0] * rig->gain > 0)
        return true;
    rig->lost = true;
    return rig_fail(rig, "the gain %s has the wrong sign for this rig; leave it out to have one found",
                    phrase_figure(rig->gain).text);
}

bool stage_nudge(struct commission *commission)
{
    struct rig *rig = &commission->rig;
    if (!find_answer(commission))
        return false;
    if (!isnan(rig->gain))
        return check_sign(commission) && rig_set_resting_input(rig, commission->u_rest);
    if (!let_it_rest(commission) || !commission_set_pi(commission, commission->tuning.gain))
        return false;
    rig_tell(rig, "Answer", "more input %s the reading; holding it with a pi loop of gain %s",
             rig->gain > 0 ? "raises" : "lowers", phrase_figure(rig->gain).text);
    return true;
}
