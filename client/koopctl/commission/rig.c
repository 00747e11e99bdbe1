#include "client/koopctl/commission/rig.h"

#include "client/koopctl/interrupt.h"
#include "client/koopctl/layout.h"
#include "client/koopctl/phrase.h"
#include "client/koopctl/text.h"
#include "proto/json.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const double LOOK_SECONDS = 0.05, STATUS_SECONDS = 0.25;
static const double LEAST_SILENCE = 5, SILENT_SPACINGS = 10;
/* The pi loop has lost the rig when it would need this many times the input's whole range. */
static const double HOPELESS = 3;

bool rig_open(struct rig *rig)
{
    if (!rig->session->telemetry)
        return session_lacks(rig->session, "--telemetry");
    struct koop_options options = session_options(rig->session, rig->session->telemetry);
    struct koop_error error;
    rig->ticks = koop_subscriber_open(&options, "tick", &error);
    rig->meter = meter_start(rig->session);
    rig->gain = rig->setpoint = NAN;
    rig_forget_home(rig);
    return rig->ticks || session_link_failed(rig->session, &error);
}

void rig_close(struct rig *rig)
{
    meter_clear(&rig->meter);
    koop_subscriber_close(rig->ticks);
    trace_free(&rig->trace);
}

void rig_tell(struct rig *rig, const char *stage, const char *format, ...)
{
    meter_clear(&rig->meter);
    va_list values;
    va_start(values, format);
    char *text = text_vformat(format, values);
    va_end(values);
    if (!rig->session->quiet)
        layout_field(stderr, stage, "%s", text);
    free(text);
}

const struct point *rig_now(const struct rig *rig)
{
    return &rig->trace.points[rig->trace.count - 1];
}

double rig_seconds_for(const struct rig *rig, double duration)
{
    double step = stretch_summary(trace_since(&rig->trace, 0)).step;
    return duration / step * (rig->heard - rig->met) / (double)rig->trace.total;
}

struct stretch rig_since(const struct rig *rig, size_t mark)
{
    return trace_since(&rig->trace, mark > rig->run_start ? mark : rig->run_start);
}

/* A setting with one number for all sensors or one for each, a sensor at a time. NaN if it is not set. */
static double next_of(const cJSON **setting)
{
    if (cJSON_IsArray(*setting))
        *setting = (*setting)->child;
    double value = cJSON_GetNumberValue(*setting);
    if (*setting && !(*setting)->string && (*setting)->next)
        *setting = (*setting)->next;
    return value;
}

static void find_home(struct rig *rig, const double *x)
{
    const cJSON *equilibrium = json_get(rig->settings, "equilibrium");
    for (size_t i = 0; i < rig->sensors; i++) {
        double given = next_of(&equilibrium);
        if (isnan(rig->home[i]))
            rig->home[i] = isnan(given) ? x[i] : given;
    }
}

void rig_forget_home(struct rig *rig)
{
    for (size_t i = 0; i < LIMIT_SENSORS; i++)
        rig->home[i] = NAN;
}

static struct point condense(struct rig *rig, const double *x)
{
    const cJSON *lows = json_get(rig->settings, "x_min"), *highs = json_get(rig->settings, "x_max");
    struct point point = {0};
    size_t working = 0, averaged = 0;
    for (size_t i = 0; i < rig->sensors; i++) {
        double low = next_of(&lows), high = next_of(&highs), home = rig->home[i];
        point.reach = fmax(point.reach, (x[i] - home) / ((x[i] > home ? high : low) - home));
        working += !isnan(x[i]);
        if (!isnan(x[i]) && (rig->sensor == 0 || rig->sensor == i + 1)) {
            point.y += x[i];
            averaged++;
        }
    }
    rig->working = working > rig->working ? working : rig->working;
    point.y = averaged > 0 ? point.y / (double)averaged : NAN;
    return point;
}

static void add_point(struct rig *rig, struct point point)
{
    if (rig->trace.count > 0 && point.t + rig->clock_shift <= rig_now(rig)->t) {
        double step = rig->trace.count > 1 ? rig_now(rig)->t - rig_now(rig)[-1].t : 1;
        rig->clock_shift = rig_now(rig)->t + step - point.t;
        rig->run_start = rig->trace.total;
    }
    point.t += rig->clock_shift;
    trace_add(&rig->trace, point);
    rig->least_error = fmin(rig->least_error, fabs(point.y - rig->setpoint));
}

/* Returns whether the tick was answered as tripped. */
static bool take_tick(struct rig *rig, const cJSON *tick)
{
    const char *status = json_string_or(tick, "status", "");
    size_t sensors = json_length(json_get(tick, "x"));
    double x[LIMIT_SENSORS];
    bool usable = strcmp(status, "ok") == 0 || strcmp(status, "off") == 0 || strcmp(status, "manual") == 0;
    if (!usable || sensors > LIMIT_SENSORS || !json_as_readings(json_get(tick, "x"), sensors, x))
        return strcmp(status, "tripped") == 0;
    if (rig->trace.total == 0) {
        rig->sensors = sensors;
        rig->met = monotonic_seconds();
    }
    if (sensors != rig->sensors)
        return false;
    find_home(rig, x);
    struct point point = condense(rig, x);
    point.t = number_at(tick, "t");
    point.u = number_at(tick, "u");
    if (!isfinite(point.t + point.y + point.u))
        return false;
    /* A plant that missed an answer, or clips the input, says what it really held. */
    if (rig->trace.count > 0 && isfinite(number_at(tick, "applied")))
        rig->trace.points[rig->trace.count - 1].u = number_at(tick, "applied");
    add_point(rig, point);
    if (fmod(json_number_or(tick, "flags", 0), 2 * KOOP_FLAG_RECORDING) >= KOOP_FLAG_RECORDING) {
        if (rig->recorded_end != rig->trace.total - 1)
            rig->recorded_start = rig->trace.total - 1;
        rig->recorded_end = rig->trace.total;
    }
    return false;
}

/* Returns whether one of them was answered as tripped. */
static bool take_ticks(struct rig *rig)
{
    const struct koop_message *message;
    size_t before = rig->trace.total;
    double wait = LOOK_SECONDS, end = monotonic_seconds() + STATUS_SECONDS;
    bool tripped = false;
    while (monotonic_seconds() < end && koop_subscriber_next(rig->ticks, wait, &message, NULL) == KOOP_OK) {
        cJSON *tick = json_parse(message->json, strlen(message->json), NULL);
        tripped |= take_tick(rig, tick);
        cJSON_Delete(tick);
        wait = 0;
    }
    if (rig->trace.total > before) {
        double now = monotonic_seconds();
        rig->spacing =
            before > 0 ? fmax(0.9 * rig->spacing, (now - rig->heard) / (double)(rig->trace.total - before))
                       : 0;
        rig->heard = now;
    }
    return tripped;
}

static bool check_status(struct rig *rig)
{
    rig->looked = monotonic_seconds();
    cJSON *status = session_try(rig->session, request_new("status"));
    const cJSON *trip = json_get(status, "trip");
    const char *mode = json_string_or(status, "mode", rig->mode);
    rig->overruled = strcmp(mode, rig->mode) != 0;
    rig->lost |= cJSON_IsObject(trip);
    bool well = reply_ok(status) && !cJSON_IsObject(trip) && !rig->overruled;
    if (!well)
        meter_clear(&rig->meter);
    if (!reply_ok(status))
        session_refused(rig->session, status);
    else if (cJSON_IsObject(trip))
        session_report(rig->session, EXIT_RIG, "the loop tripped: %s", json_string_or(trip, "message", ""));
    else if (rig->overruled)
        session_report(rig->session, EXIT_RIG, "someone else has changed the mode to %s", mode);
    cJSON_Delete(status);
    return well;
}

static bool is_running_away(const struct rig *rig)
{
    double range = number_at(rig->settings, "u_max") - number_at(rig->settings, "u_min");
    return fabs(rig->gain) * (fabs(rig_now(rig)->y - rig->setpoint) - rig->least_error) > HOPELESS * range;
}

bool rig_look(struct rig *rig)
{
    bool tripped = take_ticks(rig);
    if (interrupt_pending()) {
        meter_clear(&rig->meter);
        return session_fail(rig->session, EXIT_INTERRUPTED, "interrupted");
    }
    if ((tripped || monotonic_seconds() > rig->looked + STATUS_SECONDS) && !check_status(rig))
        return false;
    if (rig->trace.total == 0)
        return true;
    /* Until the second tick there is no telling how slow the plant is. */
    double silence = rig->trace.total < 2 ? 0 : monotonic_seconds() - rig->heard;
    rig->lost = is_running_away(rig) || silence > fmax(LEAST_SILENCE, SILENT_SPACINGS * rig->spacing);
    if (is_running_away(rig))
        return rig_fail(rig,
                        "the pi loop with gain %s does not hold the rig, whose reading has run away to %s",
                        phrase_figure(rig->gain).text, phrase_reading(rig_now(rig)->y).text);
    return !rig->lost || rig_fail(rig, "the plant has sent no usable sample for %s; its last reading was %s",
                                  phrase_seconds(silence).text, phrase_reading(rig_now(rig)->y).text);
}

static bool explain_absence(struct rig *rig, double seconds)
{
    cJSON *status = session_try(rig->session, request_new("status"));
    bool ticking = number_at(json_get(status, "sample"), "age") < fmin(seconds / 2, LEAST_SILENCE);
    cJSON_Delete(status);
    if (ticking)
        return rig_fail(rig,
                        "koopd hears a plant, but no usable samples come from %s; check --telemetry, and the "
                        "readings in `koopctl status`",
                        rig->session->telemetry);
    return rig_fail(
        rig, "no plant has been sending samples for %s; connect the rig with `koopctl pipe` or libkoop",
        phrase_seconds(seconds).text);
}

bool rig_await_plant(struct rig *rig, double seconds)
{
    double end = monotonic_seconds() + seconds;
    while (rig->trace.total < 2) {
        if (!rig_look(rig))
            return false;
        if (rig->sensors > 0 && rig->sensor > rig->sensors)
            return session_fail(rig->session, EXIT_USAGE, "--sensor is %zu, but the plant sends %zu readings",
                                rig->sensor, rig->sensors);
        if (rig->trace.total < 2 && monotonic_seconds() > fmax(end, rig->heard + seconds))
            return explain_absence(rig, seconds);
        meter_update(&rig->meter, "waiting for the plant", NAN);
    }
    return true;
}

bool rig_catch_up(struct rig *rig)
{
    cJSON *status = session_try(rig->session, request_new("status"));
    double latest = number_at(json_get(status, "sample"), "t") + rig->clock_shift;
    size_t run_start = rig->run_start;
    cJSON_Delete(status);
    while (rig_now(rig)->t < latest && rig->run_start == run_start)
        if (!rig_look(rig))
            return false;
    return true;
}

bool rig_wait(struct rig *rig, const char *stage, double duration, size_t ticks)
{
    double began = rig_now(rig)->t, done = 0;
    size_t mark = rig->trace.total;
    while (done < 1) {
        if (!rig_look(rig))
            return false;
        done = fmin((rig_now(rig)->t - began) / duration, (double)(rig->trace.total - mark) / (double)ticks);
        meter_update(&rig->meter, stage, done);
    }
    return true;
}

static cJSON *try_order(struct rig *rig, cJSON *request)
{
    rig->touched = true;
    json_set_string(cJSON_AddObjectToObject(request, "expect"), "mode", rig->mode);
    return session_try(rig->session, request);
}

bool rig_order(struct rig *rig, cJSON *request)
{
    cJSON *reply = try_order(rig, request);
    bool done = reply_ok(reply);
    /* A conflict most often means a trip or someone else's hand, which the status puts better. */
    if (!done && (strcmp(reply_code(reply), "conflict") != 0 || check_status(rig))) {
        meter_clear(&rig->meter);
        session_refused(rig->session, reply);
    }
    cJSON_Delete(reply);
    return done;
}

bool rig_set_mode(struct rig *rig, cJSON *request)
{
    char mode[sizeof rig->mode];
    snprintf(mode, sizeof mode, "%s", json_string_or(request, "mode", ""));
    double gain = number_at(request, "gain");
    if (!rig_order(rig, request))
        return false;
    memcpy(rig->mode, mode, sizeof mode);
    rig->gain = gain;
    return true;
}

bool rig_set_setpoint(struct rig *rig, double value)
{
    cJSON *request = request_new("setpoint");
    json_set_number(request, "value", value);
    rig->setpoint = value;
    rig->least_error = INFINITY;
    return rig_order(rig, request);
}

bool rig_set_resting_input(struct rig *rig, double u)
{
    cJSON *request = request_new("configure");
    json_set_number(request, "u_equilibrium", u);
    return rig_order(rig, request);
}
