#include "client/koopctl/job.h"

#include "client/koopctl/interrupt.h"
#include "client/koopctl/meter.h"
#include "proto/json.h"

#include <math.h>
#include <string.h>

/* Most jobs take a blink, so the first looks come quickly. */
static const double FIRST_PAUSE = 0.002, LONGEST_PAUSE = 0.1, PAUSE_GROWTH = 1.2;

bool job_is_unfinished(const cJSON *reply)
{
    const char *state = json_string_or(reply, "state", "");
    return reply_ok(reply) && (strcmp(state, "queued") == 0 || strcmp(state, "running") == 0);
}

static const char *stage_of(const cJSON *job)
{
    const char *stage = json_string_or(job, "stage", "");
    return *stage ? stage : json_string_or(job, "state", "");
}

struct phrase job_progress(const cJSON *job)
{
    struct phrase line = {""};
    phrase_add(&line, "%.0f (%s): %s", number_at(job, "job"), json_string_or(job, "cmd", "job"),
               stage_of(job));
    if (number_at(job, "progress") > 0)
        phrase_add(&line, ", %.0f%%", 100 * number_at(job, "progress"));
    if (number_at(job, "seconds") > 0)
        phrase_add(&line, ", for %s", phrase_seconds(number_at(job, "seconds")).text);
    return line;
}

static cJSON *ask_about(struct session *session, const char *command, double number)
{
    cJSON *request = request_new(command);
    json_set_number(request, "job", number);
    return session_try(session, request);
}

/* A job may end by itself just before it is cancelled, so its own last word is what counts. */
static cJSON *watch(struct session *session, double number, bool cancels)
{
    struct meter meter = meter_start(session);
    bool cancelled = false;
    double pause = FIRST_PAUSE;
    cJSON *reply;
    while (job_is_unfinished(reply = ask_about(session, "job", number))) {
        meter_update(&meter, stage_of(reply), number_at(reply, "progress"));
        cJSON_Delete(reply);
        if (interrupt_wait(pause) && cancels && !cancelled) {
            cancelled = true;
            reply = ask_about(session, "cancel", number);
            if (!reply_ok(reply) && strcmp(reply_code(reply), "conflict") != 0)
                break;
            cJSON_Delete(reply);
        }
        pause = fmin(PAUSE_GROWTH * pause, LONGEST_PAUSE);
    }
    meter_clear(&meter);
    if (cancelled && strcmp(reply_code(reply), "cancelled") == 0) {
        cJSON_Delete(reply);
        return reply_failure("interrupted", "interrupted: the job is cancelled, and has changed nothing");
    }
    if (!json_get(reply, "state") && strcmp(reply_code(reply), "not_found") != 0)
        session_warn("job %.0f may still be at work; `koopctl job %.0f` tells", number, number);
    return reply;
}

cJSON *job_follow(struct session *session, double number)
{
    return watch(session, number, false);
}

cJSON *job_run(struct session *session, cJSON *request)
{
    interrupt_defer();
    json_set_bool(request, "wait", false);
    cJSON *reply = session_try(session, request);
    if (!job_is_unfinished(reply))
        return reply;
    double number = number_at(reply, "job");
    cJSON_Delete(reply);
    return watch(session, number, true);
}
