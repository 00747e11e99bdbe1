#include "client/plot/series.h"

#include <math.h>

static const char *const colors[] = {
    [PLOT_BLUE] = "#1479bd",   [PLOT_ORANGE] = "#e69f00", [PLOT_GREEN] = "#009e73", [PLOT_RED] = "#d55e00",
    [PLOT_PURPLE] = "#cc79a7", [PLOT_SKY] = "#56b4e9",    [PLOT_GREY] = "#8a929c",
};

/* Each is drawn from the point that it marks. A round cap makes a dot of a stroke with no length. */
static const struct {
    const char *path;
    double width;
} markers[] = {
    [PLOT_DOT] = {"h0", 8},
    [PLOT_CIRCLE] = {"m-5.5 0a5.5 5.5 0 1 0 11 0a5.5 5.5 0 1 0-11 0", 1.8},
    [PLOT_CROSS] = {"m-4-4l8 8m0-8l-8 8", 2},
    [PLOT_SQUARE] = {"m-4.5-4.5h9v9h-9z", 1.8},
    [PLOT_SPECK] = {"h0", 3},
};

static const double LINE_WIDTH = 2, RULE_WIDTH = 1.2;
static const double BAR_GROUP = 0.76; /* of the room between two groups */

/* A series with all that drawing it needs. */
struct pen {
    FILE *out;
    const struct plot_series *series;
    const struct scale *x, *y;
    const char *color;
    size_t bar, bars; /* its place among the panel's bar series, and their number */
};

static const char *color_of(const struct plot_panel *panel, size_t index)
{
    const enum plot_color color = panel->series[index].color;
    return colors[color == PLOT_AUTO ? PLOT_BLUE + index % PLOT_GREY : color];
}

static void begin_stroke(const struct pen *pen, double width, bool dashed)
{
    fprintf(pen->out, "<path fill=\"none\" stroke=\"%s\" stroke-width=\"%g\"%s d=\"", pen->color, width,
            dashed ? " stroke-dasharray=\"5 5\"" : "");
}

static void begin_fill(const struct pen *pen)
{
    fprintf(pen->out, "<path fill=\"%s\" d=\"", pen->color);
}

static void end_path(const struct pen *pen)
{
    fputs("\"/>\n", pen->out);
}

static double tenths(double pixel)
{
    return round(pixel * 10) / 10;
}

static void put_point(const struct pen *pen, char command, double x, double y)
{
    fprintf(pen->out, "%c%g %g", command, tenths(scale_pixel(pen->x, x)), tenths(scale_pixel(pen->y, y)));
}

static bool shows(const struct pen *pen, size_t i)
{
    const struct plot_series *series = pen->series;
    return i < series->count && scale_shows(pen->x, series->x[i]) && scale_shows(pen->y, series->y[i]);
}

static bool within_a_pixel(const struct pen *pen, size_t i, size_t j)
{
    const double *x = pen->series->x, *y = pen->series->y;
    return hypot(scale_pixel(pen->x, x[i]) - scale_pixel(pen->x, x[j]),
                 scale_pixel(pen->y, y[i]) - scale_pixel(pen->y, y[j])) < 1;
}

static void draw_line(const struct pen *pen)
{
    const struct plot_series *series = pen->series;
    begin_stroke(pen, LINE_WIDTH, series->dashed);
    for (size_t i = 0, last = 0; i < series->count; i++) {
        if (!shows(pen, i))
            continue;
        const bool starts = i == 0 || !shows(pen, i - 1), ends = !shows(pen, i + 1);
        if (!starts && !ends && within_a_pixel(pen, i, last))
            continue;
        put_point(pen, starts ? 'M' : 'L', series->x[i], series->y[i]);
        if (starts && ends)
            fputs("h0", pen->out);
        last = i;
    }
    end_path(pen);
}

/* An error bar that a log axis cannot end runs off the panel. */
static double lower_end(const struct scale *scale, double value, double error)
{
    return scale_shows(scale, value - error) ? value - error : scale->min;
}

static void draw_error_bars(const struct pen *pen)
{
    const struct plot_series *series = pen->series;
    begin_stroke(pen, RULE_WIDTH, false);
    for (size_t i = 0; i < series->count; i++) {
        const double x = series->x[i], y = series->y[i];
        if (shows(pen, i) && series->x_error[i] > 0) {
            put_point(pen, 'M', lower_end(pen->x, x, series->x_error[i]), y);
            fputs("m0-4v8m0-4", pen->out);
            put_point(pen, 'L', x + series->x_error[i], y);
            fputs("m0-4v8", pen->out);
        }
    }
    end_path(pen);
}

static void draw_points(const struct pen *pen)
{
    const struct plot_series *series = pen->series;
    if (series->x_error)
        draw_error_bars(pen);
    begin_stroke(pen, markers[series->marker].width, false);
    for (size_t i = 0; i < series->count; i++)
        if (shows(pen, i)) {
            put_point(pen, 'M', series->x[i], series->y[i]);
            fputs(markers[series->marker].path, pen->out);
        }
    end_path(pen);
}

static void draw_bars(const struct pen *pen)
{
    const double width = BAR_GROUP / pen->bars, base = pen->y->log ? pen->y->min : 0;
    begin_fill(pen);
    for (size_t i = 0; i < pen->series->count; i++) {
        const double left = i - BAR_GROUP / 2 + pen->bar * width, right = left + 0.92 * width;
        if (!scale_shows(pen->y, pen->series->y[i]))
            continue;
        put_point(pen, 'M', left, base);
        put_point(pen, 'L', left, pen->series->y[i]);
        put_point(pen, 'L', right, pen->series->y[i]);
        put_point(pen, 'L', right, base);
    }
    end_path(pen);
}

static void draw_rules(const struct pen *pen)
{
    const bool level = pen->series->kind == PLOT_LEVELS;
    begin_stroke(pen, RULE_WIDTH, pen->series->dashed);
    for (size_t i = 0; i < pen->series->count; i++) {
        const double at = level ? pen->series->y[i] : pen->series->x[i];
        if (!scale_shows(level ? pen->y : pen->x, at))
            continue;
        put_point(pen, 'M', level ? pen->x->min : at, level ? at : pen->y->min);
        put_point(pen, 'L', level ? pen->x->max : at, level ? at : pen->y->max);
    }
    end_path(pen);
}

static void measure_values(struct scale *scale, size_t count, const double *values, const double *errors)
{
    for (size_t i = 0; i < count; i++) {
        scale_include(scale, values[i]);
        if (errors) {
            scale_include(scale, values[i] - errors[i]);
            scale_include(scale, values[i] + errors[i]);
        }
    }
}

void series_measure(const struct plot_series *series, struct scale *x, struct scale *y)
{
    if (series->kind == PLOT_BARS) {
        scale_include(x, -0.5);
        scale_include(x, series->count - 0.5);
        scale_include(y, 0);
    } else if (series->kind != PLOT_LEVELS) {
        measure_values(x, series->count, series->x, series->x_error);
    }
    if (series->kind != PLOT_POSTS)
        measure_values(y, series->count, series->y, NULL);
}

void series_draw(FILE *out, const struct plot_panel *panel, size_t index, const struct scale *x,
                 const struct scale *y)
{
    static void (*const painters[])(const struct pen *) = {
        [PLOT_LINE] = draw_line,    [PLOT_POINTS] = draw_points, [PLOT_BARS] = draw_bars,
        [PLOT_LEVELS] = draw_rules, [PLOT_POSTS] = draw_rules,
    };
    struct pen pen = {
        .out = out, .series = &panel->series[index], .x = x, .y = y, .color = color_of(panel, index)};
    for (size_t i = 0; i < panel->series_count; i++) {
        pen.bars += panel->series[i].kind == PLOT_BARS;
        pen.bar += panel->series[i].kind == PLOT_BARS && i < index;
    }
    painters[pen.series->kind](&pen);
}

void series_draw_key(FILE *out, const struct plot_panel *panel, size_t index, double x, double y)
{
    const struct plot_series *series = &panel->series[index];
    const struct pen pen = {.out = out, .series = series, .color = color_of(panel, index)};
    if (series->kind == PLOT_BARS) {
        begin_fill(&pen);
        fprintf(out, "M%.0f %.0fh%dv10h-%dz", x, y - 5, SERIES_KEY_WIDTH, SERIES_KEY_WIDTH);
    } else if (series->kind == PLOT_POINTS) {
        begin_stroke(&pen, markers[series->marker].width, false);
        fprintf(out, "M%.0f %.0f%s", x + SERIES_KEY_WIDTH * 0.6, y, markers[series->marker].path);
    } else {
        const bool rule = series->kind == PLOT_LEVELS || series->kind == PLOT_POSTS;
        begin_stroke(&pen, rule ? RULE_WIDTH : LINE_WIDTH, series->dashed);
        fprintf(out, "M%.0f %.0fh%d", x, y, SERIES_KEY_WIDTH);
    }
    end_path(&pen);
}
