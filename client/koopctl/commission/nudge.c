/* First contact. The nudges alternate, so that no drift can pass for an answer. They start far too small to
 * matter and triple up to a quarter of the input's range; from there on they grow longer. So a quick or
 * unstable rig is known before it has moved far, and a sluggish one still gets pushed hard enough. */
#include "client/koopctl/commission/stages.h"
#include "client/koopctl/interrupt.h"
#include "client/koopctl/phrase.h"
#include "proto/json.h"

#include <math.h>

enum {
    LISTENING_TICKS = 16,
    FIRST_NUDGE_TICKS = 8,
    MOST_TICKS = 30000,
    FEWEST_TICKS = 600,
    FEWEST_NUDGES = 14
};
static const double MOST_SECONDS = 1800;
static const double FIRST_SHARE = 1.0 / 972, LARGEST_SHARE = 0.25, GROWTH = 3, LENGTHENING = 1.5;
static const double CLEAR = 4;         /* the input must explain this much of the squared misfit away */
static const double FEWEST_QUANTA = 3; /* that y must swing by, for coarse sensors without noise */
static const double AGREEMENT = 3;     /* the gains from two nudges in a row may differ by this factor */
static const double NEAR_LIMIT = 0.1;  /* of the input's range */
static const double WARY_REACH = 0.3;
static const double DRIFT_NOISES = 10, AT_REST = 0.15;
static const double NOISE_SHARE = 0.01; /* of the input's range, that the readings' noise may shake it by */

bool commission_set_pi(struct commission *commission, double gain)
{
    cJSON *request = request_new("mode");
    json_set_string(request, "mode", "pi");
    json_set_number(request, "gain", gain);
    json_set_number(request, "integral_time", commission->integral_time);
    json_set_number(request, "sensor", commission->rig.sensor ? (double)commission->rig.sensor : NAN);
    return rig_set_mode(&commission->rig, request);
}

double commission_loudest(const struct commission *commission)
{
    return NOISE_SHARE * (commission->u_max - commission->u_min) / commission->noise;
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
    commission->y_rest = has_equilibrium        ? home_reading(rig)
                         : isnan(rig->setpoint) ? heard.y_mean
                                                : rig->setpoint;
    if (commission->u_rest < commission->u_min + margin || commission->u_rest > commission->u_max - margin)
        commission->inward = commission->u_rest < commission->u_min + margin ? 1 : -1;
    rig_tell(rig, "Rig", "%s, a tick every %s; the reading is %s, with noise %s",
             phrase_count((double)rig->sensors, "sensor").text, phrase_figure(heard.step).text,
             phrase_reading(heard.y_mean).text, phrase_figure(heard.noise).text);
    return rig_set_setpoint(rig, commission->y_rest) && rig_set_resting_input(rig, commission->u_rest);
}

/* Under a pi loop, the nudge moves the input that the loop is centred on. */
static bool push(struct commission *commission, double by)
{
    double u = fmin(fmax(commission->u_rest + by, commission->u_min), commission->u_max);
    if (!isnan(commission->rig.gain))
        return rig_set_resting_input(&commission->rig, u);
    cJSON *request = request_new("mode");
    json_set_string(request, "mode", "manual");
    json_set_number(request, "u", u);
    return rig_set_mode(&commission->rig, request);
}

/* The gain that the answers so far call for; NaN if they are not clear. */
static double read_answer(struct commission *commission, struct stretch seen, double length)
{
    if (!sketch_fit(seen, 2 * length, &commission->sketch) || commission->sketch.clarity < CLEAR)
        return NAN;
    struct summary summary = stretch_summary(seen);
    commission->step = summary.step;
    commission->probed = summary;
    commission->tuning = tuning_choose(&commission->sketch, summary.step, commission_loudest(commission));
    return commission->tuning.stable && summary.y_swing > FEWEST_QUANTA * summary.quantum
               ? commission->tuning.gain
               : NAN;
}

static bool give_up(struct commission *commission, double size, double length)
{
    return rig_fail(
        &commission->rig,
        "the reading gave no clear answer to steps of %s held for %s. Check that the input reaches the "
        "rig. If it is slower than that, give a longer --probe-hold; if it oscillates, a --gain that holds "
        "it",
        phrase_figure(size).text, phrase_figure(length).text);
}

static bool find_answer(struct commission *commission)
{
    struct rig *rig = &commission->rig;
    double range = commission->u_max - commission->u_min, began = monotonic_seconds();
    double largest = arguments_number(commission->arguments, "--probe-amplitude", LARGEST_SHARE * range);
    double size = fmin(FIRST_SHARE * range, largest), last_gain = NAN;
    double length =
        arguments_number(commission->arguments, "--probe-hold", FIRST_NUDGE_TICKS * commission->step);
    for (size_t nudges = 1;; nudges++) {
        double began_at = rig_now(rig)->t;
        size_t mark = rig->trace.total;
        bool outward = nudges % 2 == 0;
        if (!push(commission, (commission->inward < 0 ? -size : size) * (outward ? -1 : 1)) ||
            !rig_look(rig) || !rig_wait(rig, "nudging the input", length, 1))
            return false;
        double gain = read_answer(commission, rig_since(rig, 0), rig_now(rig)->t - began_at);
        commission->amplitude = size;
        if (gain / last_gain < AGREEMENT && gain / last_gain > 1 / AGREEMENT)
            return true;
        last_gain = gain;
        bool long_enough = rig->trace.total > MOST_TICKS ||
                           (rig->trace.total > FEWEST_TICKS && monotonic_seconds() > began + MOST_SECONDS);
        if (nudges >= FEWEST_NUDGES && long_enough)
            return give_up(commission, size, length);
        if (stretch_summary(trace_since(&rig->trace, mark - 1)).reach > WARY_REACH && isnan(rig->gain))
            size /= outward ? 1 : 2;
        else if (size < largest)
            size = fmin(GROWTH * size, largest);
        else
            length *= LENGTHENING;
    }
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
    for (double before = commission->y_rest;
         fabs(rig_now(rig)->y - before) > AT_REST * fabs(rig_now(rig)->y - commission->y_rest);) {
        before = rig_now(rig)->y;
        if (!rig_wait(rig, "letting it come to rest", (rig_now(rig)->t - rig->trace.points[0].t) / 2, 1))
            return false;
    }
    commission->y_rest = rig_now(rig)->y;
    commission->probed.reach = 0;
    rig_forget_home(rig);
    return rig_set_setpoint(rig, commission->y_rest);
}

bool stage_nudge(struct commission *commission)
{
    struct rig *rig = &commission->rig;
    double given = commission->given_gain;
    if (!find_answer(commission))
        return false;
    if (!isnan(given)) {
        struct tuning found = commission->tuning;
        commission->tuning = tuning_judge(&commission->sketch, commission->step, given);
        if (!commission->tuning.stable && given / found.gain < 0)
            return rig_fail(rig, "the gain %s has the wrong sign for this rig; %s would suit it",
                            phrase_figure(given).text, phrase_figure(found.gain).text);
        return rig_set_resting_input(rig, commission->u_rest);
    }
    if (!let_it_rest(commission) || !commission_set_pi(commission, commission->tuning.gain))
        return false;
    rig_tell(rig, "Answer", "more input %s the reading; holding it with a pi loop of gain %s",
             commission->tuning.gain > 0 ? "raises" : "lowers", phrase_figure(commission->tuning.gain).text);
    return true;
}
