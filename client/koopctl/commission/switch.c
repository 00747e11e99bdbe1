/* Validation has only seen the law on its own model. Here it meets the rig: a short probe disturbs the loop,
 * and the reading must then come back to the equilibrium and stay there. */
#include "client/koopctl/commission/stages.h"
#include "client/koopctl/phrase.h"
#include "client/koopctl/text.h"
#include "proto/json.h"

#include <math.h>
#include <stdlib.h>
#include <unistd.h>

enum { LEAST_TICKS = 30, MOST_WINDOWS = 8, CALM_WINDOWS = 2, DISTURBING_STEPS = 2 };
static const double DISTURBANCE = 0.1; /* of the probe that the model was learnt from */
static const double WINDOW = 2;        /* in time constants of the slowest closed-loop mode */
static const double CALM = 0.1,
                    OFFSET = 0.25; /* allowed spread and bias, in the swing of y under that probe */
static const double CALM_NOISES = 3, ESCAPED = 2;

static double resting_reading(const struct commission *commission)
{
    const cJSON *model = json_get(commission->trained, "model"), *reading, *dead;
    double sum = 0, count = 0, number = 0;
    cJSON_ArrayForEach (reading, json_get(model, "equilibrium")) {
        bool counts = ++number == (double)commission->rig.sensor || commission->rig.sensor == 0;
        cJSON_ArrayForEach (dead, json_get(model, "dead_sensors"))
            counts &= dead->valuedouble != number || !isnan(commission->rig.home[(size_t)number - 1]);
        sum += counts ? reading->valuedouble : 0;
        count += counts;
    }
    return sum / count;
}

static double slowest_time_constant(const cJSON *design)
{
    double assigned = eigenvalue_re(cJSON_GetArrayItem(json_get(design, "eigenvalues"), 0));
    return -1 / fmax(assigned, eigenvalue_re(cJSON_GetArrayItem(json_get(design, "unmoved_eigenvalues"), 0)));
}

static bool engage(struct commission *commission)
{
    struct rig *rig = &commission->rig;
    cJSON *activate = request_new("activate"), *control = request_new("mode");
    json_set_number(activate, "version", number_at(commission->trained, "version"));
    json_set_string(control, "mode", "control");
    commission->y_working = rig->setpoint;
    if (rig_order(rig, activate) && rig_set_setpoint(rig, NAN))
        return rig_set_mode(rig, control);
    cJSON_Delete(control);
    return false;
}

/* A probe comes only with a recording, which is of no further use. */
static bool disturb(struct commission *commission)
{
    char *name = text_format("commission-check-%ld", (long)getpid());
    const struct probing probing = {
        .name = name,
        .stage = "disturbing the new loop",
        .amplitude = DISTURBANCE * commission->amplitude,
        .hold = commission->hold,
        .duration = DISTURBING_STEPS * commission->hold,
    };
    struct stretch seen;
    bool done = commission_record(commission, &probing, &seen);
    if (commission->rig.recording)
        cJSON_Delete(session_try(commission->rig.session, request_new("record.stop")));
    commission->rig.recording = false;
    cJSON *remove = request_new("data.remove");
    json_set_string(remove, "name", name);
    cJSON_Delete(session_try(commission->rig.session, remove));
    free(name);
    return done;
}

/* Waits one window, and gives up early if y leaves everything that the model has seen. */
static bool watch_window(struct commission *commission, double length, double rest, struct summary *seen)
{
    struct rig *rig = &commission->rig;
    size_t mark = rig->trace.total;
    double end = rig_now(rig)->t + length;
    double bound = ESCAPED * commission->probed.y_swing + fabs(commission->probed.y_mean - rest);
    while (rig_now(rig)->t < end || rig->trace.total < mark + LEAST_TICKS) {
        if (!rig_look(rig))
            return false;
        if (fabs(rig_now(rig)->y - rest) > bound)
            return rig_fail(rig, "the new law does not hold the rig: the reading went to %s instead of %s",
                            phrase_reading(rig_now(rig)->y).text, phrase_reading(rest).text);
        meter_update(&rig->meter, "watching the new loop", NAN);
    }
    *seen = stretch_summary(trace_since(&rig->trace, mark));
    return true;
}

bool stage_switch(struct commission *commission)
{
    double rest = resting_reading(commission), swing = commission->probed.y_swing;
    double length = WINDOW * slowest_time_constant(json_get(commission->trained, "design"));
    if (!rig_catch_up(&commission->rig) || !rig_look(&commission->rig) || !engage(commission) ||
        !disturb(commission))
        return false;
    struct summary seen = {0};
    size_t calm = 0;
    for (size_t window = 0; window < MOST_WINDOWS && calm < CALM_WINDOWS; window++) {
        if (!watch_window(commission, length, rest, &seen))
            return false;
        double noise = CALM_NOISES * seen.noise;
        bool is_calm = seen.y_spread <= fmax(CALM * swing, noise) &&
                       fabs(seen.y_mean - rest) <= fmax(OFFSET * swing, noise);
        calm = is_calm ? calm + 1 : 0;
    }
    commission->left = hypot(seen.y_spread, seen.y_mean - rest);
    if (calm < CALM_WINDOWS)
        return rig_fail(&commission->rig, "the new law does not settle the rig: the reading stays %s from %s",
                        phrase_figure(commission->left).text, phrase_reading(rest).text);
    rig_tell(&commission->rig, "Checked",
             "after a disturbance, the new law holds the reading within %s of %s",
             phrase_figure(commission->left).text, phrase_reading(rest).text);
    return true;
}
