#include "client/koopctl/view/digest.h"

#include "client/koopctl/text.h"
#include "proto/json.h"

#include <koop.h>
#include <math.h>
#include <string.h>

static const double SILENCE = 2; /* seconds; a plant also gets SILENT_TICKS of its usual spacings */
enum { SILENT_TICKS = 5, ENOUGH_POLLED_SAMPLES = 4 };

static struct phrase *alert(struct digest *digest, enum tone tone)
{
    digest->alerts[digest->alert_count].tone = tone;
    return &digest->alerts[digest->alert_count++].words;
}

static struct digest_line *fact(struct digest *digest, const char *label)
{
    digest->facts[digest->fact_count].label = label;
    return &digest->facts[digest->fact_count++];
}

static bool sample_has_flag(const struct live *live, enum koop_flag flag)
{
    int64_t flags;
    return json_as_integer(json_get(json_get(live->status, "sample"), "flags"), 0, UINT32_MAX, &flags) &&
           (flags & flag);
}

static void set_state(struct digest *digest, enum tone tone, const char *words)
{
    digest->state = (struct digest_line){.tone = tone};
    phrase_add(&digest->state.words, "%s", words);
}

/* False if it is not there. */
static bool check_daemon(struct digest *digest, const struct live *live, double now)
{
    const bool silent = now - live->answered > SILENCE;
    if (live->refusal.text[0])
        phrase_add(alert(digest, TONE_WARNING), "koopd refuses to tell all: %s", live->refusal.text);
    if (live->status && !silent)
        return true;
    set_state(digest, silent ? TONE_GRAVE : TONE_PLAIN, silent ? "daemon silent" : "connecting");
    if (silent && live->status)
        phrase_add(alert(digest, TONE_GRAVE),
                   "koopd has not answered for %s. What follows is the last that it said.",
                   phrase_seconds(floor(now - live->answered)).text);
    else if (silent)
        phrase_add(alert(digest, TONE_GRAVE),
                   "No answer from koopd at %s. Is it running there, and does it need a key?",
                   live->endpoint);
    return false;
}

static bool check_plant(struct digest *digest, const struct live *live)
{
    const double age = number_at(json_get(live->status, "sample"), "age");
    if (age <= fmax(SILENCE, SILENT_TICKS * number_at(json_get(live->status, "ticks"), "spacing")))
        return true;
    set_state(digest, TONE_WARNING, isnan(age) ? "no plant" : "plant silent");
    if (isnan(age))
        phrase_add(alert(digest, TONE_WARNING), "No plant has sent a sample yet.");
    else
        phrase_add(alert(digest, TONE_WARNING), "The plant has sent nothing for %s.",
                   phrase_seconds(floor(age)).text);
    return false;
}

static void check_trip(struct digest *digest, const cJSON *trip)
{
    if (!cJSON_IsObject(trip))
        return;
    phrase_add(alert(digest, TONE_GRAVE),
               "Trip %.0f at t = %.6g: %s. The input stays at u_safe until the trip is acknowledged.",
               number_at(trip, "number"), number_at(trip, "t"),
               json_string_or(trip, "message", json_string_or(trip, "cause", "")));
}

static void check_sensors(struct digest *digest, const cJSON *numbers, const char *trouble)
{
    if (json_length(numbers) > 0)
        phrase_add(alert(digest, TONE_WARNING), "Sensor%s %s: %s.", text_plural(json_length(numbers)),
                   phrase_readings(numbers).text, trouble);
}

static void check_the_rest(struct digest *digest, const struct live *live)
{
    const char *answer = json_string_or(json_get(live->status, "sample"), "status", "");
    const char *store_error = json_string_or(json_get(live->status, "store"), "error", NULL);
    if (store_error)
        phrase_add(alert(digest, TONE_GRAVE), "The store cannot be written: %s", store_error);
    if (strcmp(answer, "held") == 0 || strcmp(answer, "malformed") == 0)
        phrase_add(alert(digest, TONE_WARNING), "The last sample was unusable (%s).", answer);
    check_sensors(digest, json_get(json_get(live->status, "sensors"), "failed"), "failed");
    check_sensors(digest, json_get(json_get(live->status, "sensors"), "stuck"), "seemingly stuck");
    if (!live->has_telemetry && live->polled_samples >= ENOUGH_POLLED_SAMPLES)
        phrase_add(alert(digest, TONE_WARNING),
                   "No telemetry, so most ticks and all events are missing here. Give "
                   "this daemon's --telemetry endpoint.");
}

static void tell_mode(struct digest_line *line, const struct live *live)
{
    const cJSON *pi = json_get(live->status, "pi");
    phrase_add(&line->words, "%s", json_string_or(live->status, "mode", "?"));
    if (isfinite(number_at(live->status, "u_manual")))
        phrase_add(&line->words, ", u = %.6g", number_at(live->status, "u_manual"));
    if (cJSON_IsObject(pi))
        phrase_add(&line->words, ", gain %.4g", number_at(pi, "gain"));
}

static void tell_setpoint(struct digest_line *line, const cJSON *setpoint)
{
    phrase_add(&line->words, "%.6g", number_at(setpoint, "value"));
    if (isfinite(number_at(setpoint, "z")))
        phrase_add(&line->words, " at z = %.6g", number_at(setpoint, "z"));
}

static void tell_version(struct digest_line *line, const struct live *live)
{
    const double version = number_at(live->status, "version");
    phrase_add(&line->words, version > 0 ? "%.0f" : "none", version);
    if (sample_has_flag(live, KOOP_FLAG_OUTSIDE_REGION)) {
        phrase_add(&line->words, ", outside its region");
        line->tone = TONE_WARNING;
    }
}

static void tell_input(struct digest_line *line, const struct live *live)
{
    const double u = number_at(json_get(live->status, "sample"), "u");
    phrase_add(&line->words, isfinite(u) ? "%.5g" : "none", u);
    if (sample_has_flag(live, KOOP_FLAG_LIMITED)) {
        phrase_add(&line->words, ", limited");
        line->tone = TONE_WARNING;
    }
}

static void tell_residual(struct digest_line *line, const struct live *live)
{
    const double residual = number_at(live->status, "residual"),
                 most = number_at(live->settings, "residual_max");
    phrase_add(&line->words, isfinite(residual) ? "%.3g" : "none", residual);
    if (isfinite(most))
        phrase_add(&line->words, ", trips at %.3g", most);
    if (residual > most / 2)
        line->tone = TONE_WARNING;
}

static void tell_plant(struct digest_line *line, const struct live *live)
{
    const cJSON *sample = json_get(live->status, "sample");
    if (!cJSON_IsObject(sample))
        phrase_add(&line->words, "none");
    else
        phrase_add(&line->words, "t = %.7g, %s", number_at(sample, "t"),
                   phrase_count(json_length(json_get(sample, "x")), "sensor").text);
    if (sample_has_flag(live, KOOP_FLAG_ESTIMATED))
        phrase_add(&line->words, ", estimated");
}

static void tell_ticks(struct digest_line *line, const struct live *live)
{
    static const char *const troubles[] = {"held", "malformed", "busy"};
    const cJSON *ticks = json_get(live->status, "ticks");
    phrase_add(&line->words, "%.0f", number_at(ticks, "total"));
    if (number_at(ticks, "spacing") > 0)
        phrase_add(&line->words, ", every %s", phrase_seconds(number_at(ticks, "spacing")).text);
    for (size_t i = 0; i < sizeof troubles / sizeof *troubles; i++)
        if (number_at(ticks, troubles[i]) > 0)
            phrase_add(&line->words, ", %.0f %s", number_at(ticks, troubles[i]), troubles[i]);
    if (number_at(ticks, "dropped") > 0) /* they were answered */
        phrase_add(&line->words, ", %.0f not shown", number_at(ticks, "dropped"));
}

static void tell_percentiles(struct digest_line *line, const cJSON *figures)
{
    if (isfinite(number_at(figures, "p50")))
        phrase_add(&line->words, "%s, p99 %s", phrase_seconds(number_at(figures, "p50")).text,
                   phrase_seconds(number_at(figures, "p99")).text);
    else
        phrase_add(&line->words, "none");
}

static void tell_work(struct digest *digest, const cJSON *recording, const cJSON *jobs)
{
    if (cJSON_IsObject(recording))
        phrase_add(&fact(digest, "Recording")->words, "%s, %.0f samples%s",
                   json_string_or(recording, "name", ""), number_at(recording, "samples"),
                   cJSON_IsObject(json_get(recording, "probe")) ? ", probing" : "");
    if (json_length(jobs) > 0)
        phrase_add(&fact(digest, "Job")->words, "%s, %s, %.0f%%", json_string_or(jobs->child, "cmd", ""),
                   json_string_or(jobs->child, "stage", "queued"),
                   100 * json_number_or(jobs->child, "progress", 0));
}

static void tell_facts(struct digest *digest, const struct live *live)
{
    const cJSON *ticks = json_get(live->status, "ticks"), *setpoint = json_get(live->status, "setpoint");
    tell_mode(fact(digest, "Mode"), live);
    tell_version(fact(digest, "Version"), live);
    tell_input(fact(digest, "Input"), live);
    tell_residual(fact(digest, "Residual"), live);
    tell_plant(fact(digest, "Plant"), live);
    tell_ticks(fact(digest, "Ticks"), live);
    tell_percentiles(fact(digest, "Step time"), json_get(ticks, "step"));
    tell_percentiles(fact(digest, "Jitter"), json_get(ticks, "jitter"));
    if (cJSON_IsObject(setpoint))
        tell_setpoint(fact(digest, "Setpoint"), setpoint);
    tell_work(digest, json_get(live->status, "recording"), json_get(live->status, "jobs"));
}

void digest_make(struct digest *digest, const struct live *live, double now)
{
    const char *mode = json_string_or(live->status, "mode", "?");
    const cJSON *trip = json_get(live->status, "trip");
    memset(digest, 0, sizeof *digest);
    set_state(digest, strcmp(mode, "control") == 0 || strcmp(mode, "pi") == 0 ? TONE_GOOD : TONE_PLAIN, mode);
    digest->answers = check_daemon(digest, live, now);
    check_trip(digest, trip);
    digest->stale = !digest->answers || !check_plant(digest, live);
    if (digest->answers && cJSON_IsObject(trip))
        set_state(digest, TONE_GRAVE, "tripped");
    if (live->status) {
        check_the_rest(digest, live);
        tell_facts(digest, live);
    }
}

static cJSON *line_json(enum tone tone, const char *label, const char *text)
{
    static const char *const tones[] = {"plain", "good", "warning", "grave"};
    cJSON *json = cJSON_CreateObject();
    json_set_string(json, "tone", tones[tone]);
    if (label)
        json_set_string(json, "label", label);
    json_set_string(json, "text", text);
    return json;
}

static cJSON *lines_json(const struct digest_line *lines, size_t count)
{
    cJSON *json = cJSON_CreateArray();
    for (size_t i = 0; i < count; i++)
        json_append(json, line_json(lines[i].tone, lines[i].label, lines[i].words.text));
    return json;
}

static cJSON *events_json(const struct live *live, size_t first)
{
    cJSON *json = cJSON_CreateArray();
    for (size_t i = live->event_count - first > LIVE_EVENTS ? live->event_count - LIVE_EVENTS : first;
         i < live->event_count; i++) {
        const struct live_event *event = &live->events[i % LIVE_EVENTS];
        cJSON *line = line_json(event->grave ? TONE_GRAVE : TONE_PLAIN, NULL, event->words.text);
        json_set_number(line, "time", event->time);
        json_append(json, line);
    }
    return json;
}

cJSON *digest_json(const struct digest *digest, const struct live *live, size_t first_event)
{
    cJSON *json = cJSON_CreateObject();
    json_set_string(json, "endpoint", live->endpoint);
    json_set(json, "state", line_json(digest->state.tone, NULL, digest->state.words.text));
    json_set_bool(json, "stale", digest->stale);
    json_set(json, "alerts", lines_json(digest->alerts, digest->alert_count));
    json_set(json, "facts", lines_json(digest->facts, digest->fact_count));
    json_set(json, "events", events_json(live, first_event));
    json_set(json, "status", live->status ? cJSON_Duplicate(live->status, true) : cJSON_CreateNull());
    json_set(json, "settings", live->settings ? cJSON_Duplicate(live->settings, true) : cJSON_CreateNull());
    return json;
}
