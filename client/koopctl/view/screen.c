#include "client/koopctl/view/screen.h"

#include "client/koopctl/view/chart.h"
#include "client/plot/scale.h"
#include "proto/json.h"

#include <math.h>
#include <string.h>
#include <time.h>

enum { LABEL_WIDTH = 11, FACT_WIDTH = 38, LEAST_CHART_ROWS = 5, LEAST_CHART_WIDTH = 30, MOST_EVENT_ROWS = 9 };

static const enum ink inks[] = {
    [TONE_PLAIN] = INK_PLAIN, [TONE_GOOD] = INK_GREEN, [TONE_WARNING] = INK_YELLOW, [TONE_GRAVE] = INK_RED};

const char *screen_clock(double time, char text[CLOCK_SIZE])
{
    const time_t seconds = (time_t)fmax(0, fmin(time, 1e11));
    struct tm local;
    strftime(text, CLOCK_SIZE, "%T", localtime_r(&seconds, &local));
    return text;
}

static void draw_header(struct canvas *canvas, const struct live *live, const struct digest *digest)
{
    const unsigned badge = inks[digest->state.tone] | INK_REVERSED;
    const int hint = canvas->width - (int)strlen("q quits");
    int column = canvas_text(canvas, 0, 0, canvas->width, badge, " ");
    column = canvas_text(canvas, column, 0, canvas->width, badge, digest->state.words.text);
    column = canvas_text(canvas, column, 0, canvas->width, badge, " ");
    column = canvas_text(canvas, column, 0, hint - 1, INK_BOLD, "  koopd ");
    if (canvas_text(canvas, column, 0, hint - 1, INK_PLAIN, live->endpoint) < hint)
        canvas_text(canvas, hint, 0, canvas->width, INK_FAINT, "q quits");
}

/* The bytes of as many words as fit, but at least one. */
static size_t line_length(const char *text, size_t width)
{
    if (strlen(text) <= width)
        return strlen(text);
    const char *space = memrchr(text, ' ', width + 1);
    return space ? (size_t)(space - text) : strcspn(text, " ");
}

/* Each of these draws from `row` down, and returns the next free row. */

static int draw_alert(struct canvas *canvas, int row, const struct digest_line *alert)
{
    for (const char *rest = alert->words.text; *rest; rest += *rest == ' ') {
        const size_t length = line_length(rest, (size_t)canvas->width);
        char line[sizeof alert->words.text];
        snprintf(line, sizeof line, "%.*s", (int)length, rest);
        canvas_text(canvas, 0, row++, canvas->width, inks[alert->tone], line);
        rest += length;
    }
    return row;
}

static int draw_facts(struct canvas *canvas, int row, const struct digest *digest)
{
    const int columns = canvas->width >= 2 * FACT_WIDTH ? 2 : 1, width = canvas->width / columns;
    const int rows = ((int)digest->fact_count + columns - 1) / columns;
    for (int i = 0; i < (int)digest->fact_count; i++) {
        const struct digest_line *fact = &digest->facts[i];
        const int left = i % columns * width, end = left + width - 1;
        canvas_text(canvas, left, row + i / columns, end, INK_FAINT, fact->label);
        canvas_text(canvas, left + LABEL_WIDTH, row + i / columns, end,
                    digest->stale ? INK_FAINT : inks[fact->tone], fact->words.text);
    }
    return row + rows;
}

/* -20 ├──────●━━━━───────────┤ 20, with the bar running from u_safe to the input. */
static int draw_gauge(struct canvas *canvas, int row, const struct live *live, bool stale)
{
    const double u = json_number_or(json_get(live->status, "sample"), "u", NAN);
    struct scale scale = {.min = json_number_or(live->settings, "u_min", NAN),
                          .max = json_number_or(live->settings, "u_max", NAN)};
    char low[32], high[32];
    if (!(scale.min < scale.max))
        return row;
    snprintf(low, sizeof low, "%.6g ├", scale.min);
    const int end = canvas->width - snprintf(high, sizeof high, "┤ %.6g", scale.max) + 1;
    canvas_text(canvas, 0, row, canvas->width, INK_FAINT, "Limits");
    const int start = canvas_text(canvas, LABEL_WIDTH, row, canvas->width, INK_PLAIN, low);
    scale.start = start;
    scale.end = end - 1;
    const double knob = isfinite(u) ? round(scale_pixel(&scale, u)) : NAN;
    const double safe = round(scale_pixel(&scale, json_number_or(live->settings, "u_safe", 0)));
    const enum ink ink = stale ? INK_FAINT : u <= scale.min || u >= scale.max ? INK_YELLOW : INK_BLUE;
    for (int column = start; column < end; column++) {
        const bool on_bar = (column - knob) * (column - safe) <= 0;
        canvas_text(canvas, column, row, end, on_bar ? ink : INK_FAINT,
                    column == knob ? "●"
                    : on_bar       ? "━"
                                   : "─");
    }
    if (start < end)
        canvas_text(canvas, end, row, canvas->width, INK_PLAIN, high);
    return row + 1;
}

/* The profile comes first; the input and then the readings over time join it as room allows. */
static void draw_charts(struct canvas *canvas, int row, int rows, const struct live *live, bool stale)
{
    const int split = canvas->width >= 2 * LEAST_CHART_WIDTH ? canvas->width * 2 / 5 : canvas->width;
    const int upper = rows >= 2 * LEAST_CHART_ROWS ? rows / 2 : 0;
    chart_profile(&(struct chart){canvas, 0, row, split - 2, rows, stale}, live);
    if (split == canvas->width)
        return;
    if (upper)
        chart_readings(&(struct chart){canvas, split, row, canvas->width - split - 1, upper, stale}, live);
    chart_input(&(struct chart){canvas, split, row + upper, canvas->width - split - 1, rows - upper, stale},
                live);
}

static void draw_events(struct canvas *canvas, int row, const struct live *live)
{
    const int column = canvas_text(canvas, 0, row, canvas->width, INK_BOLD, "Events");
    if (live->event_count == 0)
        canvas_text(canvas, column, row, canvas->width, INK_FAINT, "     none since this view began");
    for (size_t back = 1; back <= live->event_count && back <= LIVE_EVENTS && ++row < canvas->height;
         back++) {
        const struct live_event *event = &live->events[(live->event_count - back) % LIVE_EVENTS];
        char clock[CLOCK_SIZE];
        canvas_text(canvas, 0, row, canvas->width, INK_FAINT, screen_clock(event->time, clock));
        canvas_text(canvas, LABEL_WIDTH, row, canvas->width, event->grave ? INK_RED : INK_PLAIN,
                    event->words.text);
    }
}

void screen_draw(struct canvas *canvas, const struct live *live, const struct digest *digest)
{
    int row = 1;
    draw_header(canvas, live, digest);
    for (size_t i = 0; i < digest->alert_count; i++)
        row = draw_alert(canvas, row, &digest->alerts[i]);
    if (!live->status)
        return;
    row = draw_facts(canvas, row + 1, digest);
    row = draw_gauge(canvas, row, live, digest->stale) + 1;
    const int event_rows = canvas->height / 6 < MOST_EVENT_ROWS ? canvas->height / 6 : MOST_EVENT_ROWS;
    const int chart_rows = canvas->height - row - event_rows;
    if (chart_rows >= LEAST_CHART_ROWS && canvas->width >= LEAST_CHART_WIDTH && live->timeline.count > 0) {
        draw_charts(canvas, row, chart_rows, live, digest->stale);
        row += chart_rows;
    }
    draw_events(canvas, row, live);
}
