#include "client/koopctl/view/chart.h"

#include "client/plot/scale.h"
#include "proto/json.h"
#include "proto/limits.h"

#include <koop.h>
#include <math.h>
#include <string.h>

enum { GUTTER = 9 };          /* cells for the y labels and the axis */
enum { STEADY_COLUMNS = 60 }; /* the profile's scale holds this much timeline, so that it does not jump */

struct axes {
    const struct chart *chart;
    struct scale x, y;
};

/* With enough digits to tell the ends of the scale apart, as far as `room` allows. */
static int format_end(char text[32], const struct scale *scale, double value, int room)
{
    const double size = fmax(fabs(scale->min), fabs(scale->max));
    int digits = (int)fmax(3 + log10(size / (scale->max - scale->min)), fmin(1 + log10(size), 7)), length;
    while ((length = snprintf(text, 32, "%.*g", digits, value)) > room && digits > 1)
        digits--;
    return length;
}

static void draw_frame(struct axes *axes, const char *title, const char *x_name)
{
    const struct chart *chart = axes->chart;
    const int left = chart->left + GUTTER, right = chart->left + chart->width;
    const int top = chart->top + 1, bottom = chart->top + chart->height - 2;
    char text[32];
    scale_settle(&axes->x, 0);
    scale_settle(&axes->y, 0);
    axes->x.start = left * DOTS_ACROSS;
    axes->x.end = right * DOTS_ACROSS - 1;
    axes->y.start = (bottom + 1) * DOTS_DOWN - 1;
    axes->y.end = top * DOTS_DOWN;
    canvas_text(chart->canvas, chart->left, chart->top, right, INK_BOLD, title);
    for (int row = top; row <= bottom; row++)
        canvas_text(chart->canvas, left - 1, row, left, INK_FAINT, row == top || row == bottom ? "┤" : "│");
    canvas_text(chart->canvas, left - 1 - format_end(text, &axes->y, axes->y.max, GUTTER - 1), top, left,
                INK_FAINT, text);
    canvas_text(chart->canvas, left - 1 - format_end(text, &axes->y, axes->y.min, GUTTER - 1), bottom, left,
                INK_FAINT, text);
    canvas_text(chart->canvas, (left + right - (int)strlen(x_name)) / 2, bottom + 1, right, INK_FAINT,
                x_name);
    format_end(text, &axes->x, axes->x.min, (right - left) / 3 + 1);
    canvas_text(chart->canvas, left, bottom + 1, right, INK_FAINT, text);
    canvas_text(chart->canvas, right - format_end(text, &axes->x, axes->x.max, (right - left) / 3 + 1),
                bottom + 1, right, INK_FAINT, text);
}

/* A start that cannot be shown leaves only the end's dot. */
static void draw_segment(const struct axes *axes, double x0, double y0, double x1, double y1, enum ink ink)
{
    if (!scale_shows(&axes->x, x1) || !scale_shows(&axes->y, y1))
        return;
    const bool joined = scale_shows(&axes->x, x0) && scale_shows(&axes->y, y0);
    canvas_line(axes->chart->canvas, (int)lround(scale_pixel(&axes->x, joined ? x0 : x1)),
                (int)lround(scale_pixel(&axes->y, joined ? y0 : y1)), (int)lround(scale_pixel(&axes->x, x1)),
                (int)lround(scale_pixel(&axes->y, y1)), axes->chart->stale ? INK_FAINT : ink);
}

static void include_field(struct scale *scale, const struct timeline *timeline, size_t first,
                          enum timeline_field field)
{
    for (size_t i = first; i < timeline->count; i++)
        scale_include(scale, timeline->columns[i].field[field]);
}

void chart_profile(const struct chart *chart, const struct live *live)
{
    const struct timeline *timeline = &live->timeline;
    const double *x = timeline->columns[timeline->count - 1].x;
    const size_t first = timeline->count > STEADY_COLUMNS ? timeline->count - STEADY_COLUMNS : 0;
    double positions[LIMIT_SENSORS], z[TIMELINE_ROWS];
    const bool placed = json_as_numbers(json_get(live->status, "z"), timeline->sensors, positions);
    struct axes axes = {chart, scale_empty(false), scale_empty(false)};
    for (size_t row = 0; row < timeline->rows; row++) {
        const size_t sensor = timeline_sensor(timeline, row);
        z[row] = placed ? positions[sensor] : sensor + 1.0;
        scale_include(&axes.x, z[row]);
    }
    include_field(&axes.y, timeline, first, TIMELINE_X_LOW);
    include_field(&axes.y, timeline, first, TIMELINE_X_HIGH);
    draw_frame(&axes, "Profile", placed ? "z" : "sensor");
    for (size_t row = 0; row < timeline->rows; row++)
        draw_segment(&axes, z[row - (row > 0)], x[row - (row > 0)], z[row], x[row], INK_BLUE);
}

static void draw_over_time(const struct chart *chart, const struct timeline *timeline, const char *title,
                           enum timeline_field low, enum timeline_field high)
{
    struct axes axes = {chart, scale_empty(false), scale_empty(false)};
    include_field(&axes.x, timeline, 0, TIMELINE_T);
    include_field(&axes.y, timeline, 0, low);
    include_field(&axes.y, timeline, 0, high);
    draw_frame(&axes, title, "t");
    for (size_t i = 0; i < timeline->count; i++) {
        const double *before = timeline->columns[i - (i > 0)].field, *now = timeline->columns[i].field;
        const enum ink ink =
            (unsigned)now[TIMELINE_STATUSES] & 1U << KOOP_STATUS_TRIPPED ? INK_RED : INK_BLUE;
        draw_segment(&axes, before[TIMELINE_T], before[low], now[TIMELINE_T], now[low], ink);
        draw_segment(&axes, before[TIMELINE_T], before[high], now[TIMELINE_T], now[high], ink);
    }
}

void chart_readings(const struct chart *chart, const struct live *live)
{
    draw_over_time(chart, &live->timeline, "Highest and lowest reading", TIMELINE_X_LOW, TIMELINE_X_HIGH);
}

void chart_input(const struct chart *chart, const struct live *live)
{
    draw_over_time(chart, &live->timeline, "Input", TIMELINE_U_LOW, TIMELINE_U_HIGH);
}
