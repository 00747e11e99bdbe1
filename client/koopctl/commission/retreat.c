/* What `commission` leaves behind when it cannot finish. */
#include "client/koopctl/commission/stages.h"
#include "client/koopctl/layout.h"
#include "client/koopctl/phrase.h"
#include "proto/json.h"

#include <math.h>
#include <string.h>

static bool attempt(struct commission *commission, cJSON *request)
{
    cJSON *reply = session_try(commission->rig.session, request);
    bool done = reply_ok(reply);
    cJSON_Delete(reply);
    return done;
}

/* The safe input would let an unstable rig run away, so that one keeps its pi loop, unless the loop has
 * failed. */
static bool should_keep_pi(const struct commission *commission)
{
    const char *wanted = arguments_text(commission->arguments, "--fallback", NULL);
    bool was_pi = strcmp(json_string_or(commission->found, "mode", ""), "pi") == 0;
    if (commission->rig.lost || isnan(commission->pi_gain))
        return false;
    return wanted ? strcmp(wanted, "pi") == 0 : commission->needs_loop || was_pi;
}

static bool return_to_pi(struct commission *commission)
{
    struct rig *rig = &commission->rig;
    double setpoint = isnan(rig->setpoint) ? commission->y_working : rig->setpoint;

    /* In mode control a setpoint would need a position, so the mode comes first. */
    return commission_set_pi(commission, commission->pi_gain) && rig_set_setpoint(rig, setpoint) &&
           rig_set_resting_input(rig, commission->u_rest);
}

static void restore_settings(struct commission *commission)
{
    const cJSON *setpoint = json_get(commission->found, "setpoint");
    cJSON *request = cJSON_IsObject(setpoint) ? cJSON_Duplicate(setpoint, true) : cJSON_CreateObject();
    json_set_string(request, "cmd", "setpoint");
    attempt(commission, request);
    request = request_new("configure");
    json_set_number(request, "u_equilibrium", number_at(commission->rig.settings, "u_equilibrium"));
    attempt(commission, request);
}

static void restore_version(struct commission *commission)
{
    if (!commission->trained || !(number_at(commission->found, "version") > 0))
        return;
    cJSON *request = request_new("activate");
    json_set_number(request, "version", number_at(commission->found, "version"));
    json_set_number(cJSON_AddObjectToObject(request, "expect"), "version",
                    number_at(commission->trained, "version"));
    attempt(commission, request);
}

static const char *make_safe(struct commission *commission)
{
    struct rig *rig = &commission->rig;
    if (!rig->overruled && should_keep_pi(commission) && return_to_pi(commission))
        return commission->gain_is_checked
                   ? "pi, with no probe, so that the rig stays held; `koopctl mode off` ends that too"
                   : "pi, with no probe. Its gain has not been checked on the rig, so watch it; `koopctl "
                     "mode off` ends the loop";
    if (rig->overruled)
        return "as the other party set it";
    cJSON *off = request_new("mode");
    json_set_string(off, "mode", "off");
    if (!attempt(commission, off))
        return NULL;
    restore_settings(commission);
    return "off: the rig gets the safe input";
}

void commission_retreat(struct commission *commission)
{
    struct rig *rig = &commission->rig;
    meter_clear(&rig->meter);
    if (!rig->touched) {
        layout_paragraph(stderr, "The rig was not touched.");
        return;
    }
    const char *mode = make_safe(commission);
    if (!mode) {
        layout_paragraph(
            stderr, "koopd did not take `mode off`. Until it does, only the plant's own watchdog keeps the "
                    "rig safe; a koopd that restarts may resume the pi loop.");
        return;
    }
    if (rig->recording)
        attempt(commission, request_new("record.stop"));
    if (!rig->overruled)
        restore_version(commission);
    layout_paragraph(stderr, "The mode is %s.", mode);
    if (commission->has_data)
        layout_paragraph(stderr, "What was recorded is kept: `koopctl train %s` learns from it.",
                         commission->name);
}
