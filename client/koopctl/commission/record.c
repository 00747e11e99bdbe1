/* One recording with a probe. The daemon ends the probe on time by itself, however late we are to notice. */
#include "client/koopctl/commission/stages.h"
#include "client/koopctl/phrase.h"
#include "proto/json.h"

#include <math.h>

static const double ALARMING_REACH = 0.85;
/* Over this many of the probe's steps, y must spread by at least this share of what it did before. */
static const double WINDOW_STEPS = 6, NUMB = 0.05;

static bool start_recording(struct commission *commission, const struct probing *probing)
{
    cJSON *request = request_new("record.start");
    json_set_string(request, "name", probing->name);
    json_set_bool(request, "append", probing->append);
    json_set_number(request, "duration", probing->duration);
    if (arguments_has(commission->arguments, "--z"))
        json_set(request, "z", cJSON_Duplicate(arguments_value(commission->arguments, "--z"), true));
    cJSON *probe = cJSON_AddObjectToObject(request, "probe");
    json_set_number(probe, "amplitude", probing->amplitude);
    json_set_number(probe, "hold", probing->hold);
    commission->rig.recording = rig_order(&commission->rig, request);
    return commission->rig.recording;
}

/* With its sensors fallen off, a rig would be heated for hours and never trip. `window` is the mark from
 * which the next check looks. */
static bool check_feeling(struct commission *commission, double usual_spread, size_t *window)
{
    struct rig *rig = &commission->rig;
    /* A quick plant goes on for many ticks before the probe begins. */
    *window = *window > rig->recorded_start ? *window : rig->recorded_start;
    struct stretch lately = trace_between(&rig->trace, *window, rig->recorded_end);
    if (lately.count < 2 ||
        lately.points[lately.count - 1].t - lately.points[0].t < WINDOW_STEPS * commission->hold)
        return true;
    *window = rig->recorded_end;
    rig->lost = stretch_summary(lately).y_spread < NUMB * usual_spread;
    return !rig->lost || rig_fail(rig,
                                  "the reading stays at %s, and no longer follows the input; a sensor or the "
                                  "heater may have come off",
                                  phrase_reading(rig_now(rig)->y).text);
}

/* Returns at the recording's end, or sooner if a reading goes too far. */
static bool follow(struct commission *commission, const struct probing *probing, size_t mark)
{
    struct rig *rig = &commission->rig;
    double began = rig_now(rig)->t, alarm = fmax(ALARMING_REACH, (1 + rig_now(rig)->reach) / 2);
    for (size_t window = mark; rig_look(rig) && check_feeling(commission, probing->usual_spread, &window);) {
        bool has_begun = rig->recorded_end > mark;
        double done = (rig_now(rig)->t - began) / probing->duration;
        bool strays = probing->leash > 0 && fabs(rig_now(rig)->y - rig->setpoint) > probing->leash;
        if (done >= 1 || (has_begun && rig->recorded_end < rig->trace.total) || rig_now(rig)->reach > alarm ||
            strays)
            return true;
        meter_update(&rig->meter, probing->stage, done);
    }
    return false;
}

bool commission_record(struct commission *commission, const struct probing *probing, struct stretch *seen)
{
    struct rig *rig = &commission->rig;
    if (!rig_catch_up(rig) || !start_recording(commission, probing))
        return false;
    size_t mark = rig->trace.total;
    if (!rig_catch_up(rig) || !follow(commission, probing, mark) ||
        !rig_order(rig, request_new("record.stop")))
        return false;
    rig->recording = false;
    *seen =
        trace_between(&rig->trace, mark - 1, rig->recorded_end > mark ? rig->recorded_end : rig->trace.total);
    return true;
}
