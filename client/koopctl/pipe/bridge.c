#include "client/koopctl/pipe/bridge.h"

#include "client/koopctl/interrupt.h"
#include "client/koopctl/memory.h"
#include "client/koopctl/pipe/numeral.h"
#include "client/koopctl/pipe/pace.h"
#include "client/koopctl/pipe/stream.h"
#include "client/koopctl/text.h"

#include <errno.h>
#include <math.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Bytes that come from a port this soon after it was opened belong to a line whose start we missed. */
static const double OPENING_SECONDS = 0.05;
static const double FIRST_LINE_SECONDS = 5, PROMPT_SECONDS = 0.2;
/* Notes come in a burst of at most this many, and then one every so often. */
static const double NOTE_BURST = 30, NOTE_SECONDS = 2;

struct bridge {
    struct session *session;
    const struct bridge_settings *settings;
    const struct device *device;
    struct koop_link *link;
    struct bridge_tally *tally;

    struct stream stream;
    bool line_is_cut;
    struct fields fields;
    size_t expected, proposed; /* fields in a line: settled, and in the last line before that */
    size_t sensors;            /* in the last sample */
    double x[MAX_FIELDS], t, u;
    struct numerals numerals;
    size_t line_count;

    struct pace pace;
    double opened, heard; /* by our own clock */
    double unasked;       /* when the safe input went out to a silent rig */
    bool silent, daemon_away;
    const char *state; /* as last noted */
    double notes_due;
};

__attribute__((format(printf, 2, 3))) static void note(struct bridge *bridge, const char *format, ...)
{
    double now = monotonic_seconds();
    bridge->notes_due = fmax(bridge->notes_due, now - NOTE_BURST * NOTE_SECONDS);
    if (bridge->session->quiet || bridge->notes_due > now)
        return;
    bridge->notes_due += NOTE_SECONDS;
    va_list values;
    va_start(values, format);
    char *text = text_vformat(format, values);
    va_end(values);
    text_line(stderr, "%s", text);
    free(text);
}

static bool send_input(struct bridge *bridge, double u)
{
    char *number = numeral_write(&bridge->numerals, u);
    char *line = text_format("%s%s", number, bridge->settings->line_end);
    bridge->u = u;
    koop_link_applied(bridge->link, strtod(number, NULL));
    bool sent = device_write(bridge->device, line);
    free(number);
    free(line);
    return sent;
}

static const char *state_of(const struct koop_answer *answer)
{
    static const char *const states[] = {
        [KOOP_STATUS_OK] = "the loop is closed",
        [KOOP_STATUS_OFF] = "the mode is off: sending the safe input",
        [KOOP_STATUS_MANUAL] = "the mode is manual",
        [KOOP_STATUS_HELD] = "the sample is unusable: holding the input",
        [KOOP_STATUS_TRIPPED] = "the loop has tripped: sending the safe input; `koopctl status` says why",
        [KOOP_STATUS_MALFORMED] = "koopd expects another number of sensors; see --sensors and --time",
        [KOOP_STATUS_BUSY] = "another plant owns the loop: sending the safe input",
    };
    if (answer->source != KOOP_SOURCE_DAEMON)
        return answer->source == KOOP_SOURCE_HELD ? "koopd does not answer: holding the input"
                                                  : "koopd does not answer: sending the safe input";
    return answer->status < sizeof states / sizeof states[0] ? states[answer->status] : "koopd answers";
}

static double ask_daemon(struct bridge *bridge)
{
    const struct koop_answer *answer = koop_link_step(bridge->link, bridge->t, bridge->x, bridge->sensors);
    bool is_safe_input = answer->status == KOOP_STATUS_OFF || answer->status == KOOP_STATUS_TRIPPED;
    if (is_safe_input && isnan(bridge->settings->u_safe))
        bridge->tally->u_safe = answer->u;
    bridge->daemon_away = answer->source != KOOP_SOURCE_DAEMON;
    bridge->tally->unanswered += bridge->daemon_away;
    if (state_of(answer) != bridge->state)
        note(bridge, "t = %.6g: %s", bridge->t, state_of(answer));
    bridge->state = state_of(answer);
    return answer->source == KOOP_SOURCE_SAFE ? bridge->tally->u_safe : answer->u;
}

/* Lines pile up while koopd lets deadlines pass. Each gets its answer, but only the newest is worth asking.
 */
static bool answer_line(struct bridge *bridge)
{
    bool stale = bridge->daemon_away && stream_waiting(&bridge->stream);
    bridge->tally->unanswered += stale;
    return send_input(bridge, stale ? bridge->u : ask_daemon(bridge));
}

static double column(const struct fields *fields, size_t index)
{
    return index < fields->count ? fields->values[index] : NAN;
}

static void read_time(struct bridge *bridge)
{
    const struct bridge_settings *settings = bridge->settings;
    double t = settings->time_column != NO_COLUMN
                   ? settings->time_scale * column(&bridge->fields, settings->time_column)
               : isnan(settings->dt) ? monotonic_seconds() - bridge->opened
                                     : settings->dt * (double)bridge->line_count;
    if (t < bridge->t) {
        note(bridge, "the rig's clock went back from %.6g to %.6g: starting a new run", bridge->t, t);
        koop_link_new_run(bridge->link);
    }
    bridge->line_count++;
    /* A time that is missing stays as it was, which makes the sample unusable. */
    bridge->t = isnan(t) ? bridge->t : t;
}

static double reading(const struct bridge *bridge, size_t index)
{
    double value = column(&bridge->fields, index);
    for (size_t i = 0; i < bridge->settings->failure_code_count; i++)
        if (value == bridge->settings->failure_codes[i])
            return NAN;
    return value;
}

static void read_sensors(struct bridge *bridge)
{
    const struct bridge_settings *settings = bridge->settings;
    bridge->sensors = 0;
    for (size_t i = 0; i < settings->sensor_count; i++)
        bridge->x[bridge->sensors++] = reading(bridge, settings->sensors[i]);
    for (size_t i = 0; settings->sensor_count == 0 && i < bridge->fields.count; i++)
        if (i != settings->time_column)
            bridge->x[bridge->sensors++] = reading(bridge, i);
}

/* A banner may be all numbers too, so the count of fields stands only once two lines agree on it. */
static void settle_fields(struct bridge *bridge)
{
    size_t count = bridge->fields.count;
    if (bridge->expected)
        return;
    if (count == bridge->proposed) {
        bridge->expected = count;
        note(bridge, "each line has %zu number%s, of which %zu go to koopd as readings", count,
             text_plural((double)count), bridge->sensors);
    } else {
        koop_link_new_run(bridge->link);
        bridge->t = NAN;
    }
    bridge->proposed = count;
}

/* A rig that was waiting for an answer goes on as soon as the unasked safe input comes. One that goes on only
 * later has that line still to read, and a further one would leave all its answers a sample late. */
static bool has_answer_already(const struct bridge *bridge, double now)
{
    return bridge->silent && bridge->tally->samples > 0 &&
           now > bridge->unasked + 2 * bridge->pace.spacing + PROMPT_SECONDS;
}

static bool take_sample(struct bridge *bridge)
{
    double now = monotonic_seconds();
    bool is_answered = has_answer_already(bridge, now);
    if (bridge->silent && bridge->tally->samples > 0)
        note(bridge, "%s sends samples again", bridge->device->name);
    if (bridge->tally->samples++ > 0)
        pace_add(&bridge->pace, now - bridge->heard);
    bridge->silent = false;
    read_sensors(bridge);
    settle_fields(bridge);
    read_time(bridge);
    bridge->heard = now;
    return is_answered || answer_line(bridge);
}

/* It goes to koopd as a sample without readings, so that hold_ticks applies to it. */
static bool take_damaged(struct bridge *bridge, const char *line)
{
    bridge->tally->damaged++;
    note(bridge, "not a sample of %zu numbers: %.120s", bridge->expected, line);
    if (bridge->tally->samples == 0)
        return send_input(bridge, bridge->tally->u_safe);
    bridge->fields.count = 0;
    for (size_t i = 0; i < bridge->sensors; i++)
        bridge->x[i] = NAN;
    read_time(bridge);
    return answer_line(bridge);
}

static bool take_line(struct bridge *bridge, const char *line)
{
    enum line_kind kind = fields_read(line, bridge->expected, &bridge->fields);
    bool cut = bridge->line_is_cut;
    bridge->line_is_cut = false;
    if (kind == LINE_TEXT) {
        bridge->tally->other_lines++;
        note(bridge, "rig: %.200s", line);
        return true;
    }
    if (cut)
        return send_input(bridge, bridge->tally->u_safe);
    return kind == LINE_SAMPLE ? take_sample(bridge) : take_damaged(bridge, line);
}

/* Seconds from now until the rig counts as silent. */
static double time_to_silence(const struct bridge *bridge)
{
    double allowed = bridge->settings->silence;
    if (bridge->tally->samples == 0)
        allowed = FIRST_LINE_SECONDS;
    else if (isnan(allowed))
        allowed = pace_patience(&bridge->pace);
    return bridge->silent ? INFINITY : bridge->heard + allowed - monotonic_seconds();
}

static bool mind_silence(struct bridge *bridge)
{
    const struct device *device = bridge->device;
    bridge->silent = true;
    bridge->unasked = monotonic_seconds();
    if (bridge->tally->samples > 0) {
        session_warn("%s has stopped sending samples: sending the safe input", device->name);
        return send_input(bridge, bridge->tally->u_safe);
    }
    session_warn("no sample from %s yet; %s", device->name,
                 device->child ? "it must flush its output after each line" : "check --baud and the cable");
    /* A board that waits for an answer may have sent its line before the port was open. */
    return device->child || send_input(bridge, bridge->tally->u_safe);
}

/* False, with errno, when the rig can no longer be read or written. */
static bool take_bytes(struct bridge *bridge)
{
    ssize_t got = stream_fill(&bridge->stream, bridge->device->from);
    if (got == 0)
        errno = EPIPE;
    if (got <= 0)
        return errno == EAGAIN;
    for (const char *line; (line = stream_next(&bridge->stream));)
        if (!take_line(bridge, line))
            return false;
    return true;
}

static bool carry(struct bridge *bridge, int interrupts)
{
    struct pollfd waits[] = {{bridge->device->from, POLLIN, 0}, {interrupts, POLLIN, 0}};
    bridge->line_is_cut = !bridge->device->child && poll(waits, 1, (int)(1000 * OPENING_SECONDS)) > 0;
    while (!interrupt_pending()) {
        int milliseconds = (int)ceil(1000 * fmin(fmax(time_to_silence(bridge), 0), 1));
        if (poll(waits, 2, milliseconds) > 0 && waits[0].revents && !take_bytes(bridge))
            return false;
        if (time_to_silence(bridge) <= 0 && !mind_silence(bridge))
            return false;
    }
    return true;
}

bool bridge_run(struct session *session, const struct bridge_settings *settings, const struct device *device,
                struct koop_link *link, struct bridge_tally *tally)
{
    *tally = (struct bridge_tally){.u_safe = isnan(settings->u_safe) ? 0 : settings->u_safe};
    struct bridge *bridge = memory_must(malloc(sizeof *bridge));
    *bridge = (struct bridge){.session = session,
                              .settings = settings,
                              .device = device,
                              .link = link,
                              .tally = tally,
                              .expected = settings->fields,
                              .t = NAN,
                              .u = tally->u_safe};
    bridge->numerals = (struct numerals){settings->decimals, tally->u_safe, tally->u_safe};
    bridge->opened = bridge->heard = monotonic_seconds();
    int interrupts = interrupt_descriptor();
    int failure = carry(bridge, interrupts) ? 0 : errno;
    tally->safe_sent = send_input(bridge, tally->u_safe);
    close(interrupts);
    free(bridge);

    if (failure == EAGAIN)
        return session_fail(session, EXIT_RIG, "%s does not read its input", device->name);
    if (failure && !device->child)
        return session_fail(session, EXIT_RIG, "%s has gone; the rig's own watchdog must now make it safe",
                            device->name);
    return true;
}
