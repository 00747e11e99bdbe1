#include "client/plot/markup.h"
#include "client/plot/plot.h"
#include "tests/support/runner.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const double X[] = {0, 1, 2, 3, 4};

static char *drawn(const struct plot_panel *panel)
{
    char *svg;
    size_t size;
    FILE *out = open_memstream(&svg, &size);
    ck_assert(
        plot_write(out, &(struct plot_figure){.title = panel->title, .panels = panel, .panel_count = 1}));
    fclose(out);
    return svg;
}

static size_t occurrences(const char *text, const char *word)
{
    size_t count = 0;
    for (; (text = strstr(text, word)); text++)
        count++;
    return count;
}

/* The commands of the only series' path, without their numbers. */
static void assert_path(struct plot_series series, bool log, const char *expected)
{
    char *svg = drawn(&(struct plot_panel){.y.log = log, .series = &series, .series_count = 1});
    char commands[64] = "", *end = commands;
    for (const char *at = strstr(strstr(svg, "#1479bd"), " d=\"") + 4; *at != '"'; at++)
        if (*at >= 'A')
            *end++ = *at;
    ck_assert_str_eq(commands, expected);
    free(svg);
}

START_TEST(what_cannot_be_shown_leaves_a_gap)
{
    const double y[] = {1, 2, NAN, 3, -1};
    assert_path((struct plot_series){.count = 5, .x = X, .y = y}, false, "MLML");
    assert_path((struct plot_series){.count = 5, .x = X, .y = y}, true, "MLMh");
    assert_path((struct plot_series){.kind = PLOT_BARS, .count = 3, .y = y}, false, "MLLLMLLL");
}

START_TEST(a_point_lands_where_the_axes_say)
{
    const struct plot_series series = {.kind = PLOT_POINTS, .count = 1, .x = &X[1], .y = &X[3]};
    char *svg = drawn(&(struct plot_panel){.x.max = 4, .y.max = 4, .series = &series, .series_count = 1});
    char *at = strstr(strstr(svg, "<svg x="), "viewBox=\"") + 9;
    const double left = strtod(at, &at), top = strtod(at, &at), width = strtod(at, &at),
                 height = strtod(at, &at);
    at = strstr(at, " d=\"M") + 5;
    const double x = strtod(at, &at), y = strtod(at, &at);
    ck_assert_double_eq_tol(x, left + width / 4, 0.06);
    ck_assert_double_eq_tol(y, top + height / 4, 0.06);
    free(svg);
}

START_TEST(a_heat_map_runs_from_dark_to_bright)
{
    const struct plot_heat heat = {
        .x_count = 2, .y_count = 2, .x = X, .y = X, .values = (double[]){0, 1, 1, 2}};
    char *svg = drawn(&(struct plot_panel){.heat = &heat});
    ck_assert_ptr_nonnull(strstr(svg, "stroke=\"#440154\" d=\"M0 69h"));   /* in the lower left corner */
    ck_assert_ptr_nonnull(strstr(svg, "stroke=\"#fde725\" d=\"M172 0h8")); /* in the upper right one */
    free(svg);
}

START_TEST(no_value_spoils_the_picture)
{
    const double odd[] = {NAN, INFINITY, -1e308, 0, 1e-320, 1e149};
    for (size_t i = 0; i < (size_t)12 * (PLOT_POSTS + 1); i++) {
        const double *values = &odd[i % 6];
        const size_t count = 5 - i % 6;
        const bool log = i / 6 % 2;
        const struct plot_series series = {.kind = (enum plot_kind)(i / 12),
                                           .label = "s",
                                           .count = count,
                                           .x = values,
                                           .y = values,
                                           .x_error = odd};
        const struct plot_heat heat = {.x_count = count, .y_count = 1, .x = X, .y = X, .values = values};
        char *svg = drawn(&(struct plot_panel){
            .x.log = log, .y.log = log, .series = &series, .series_count = 1, .heat = i < 12 ? &heat : NULL});
        ck_assert_msg(!strstr(svg, "nan") && !strstr(svg, "inf"), "case %zu", i);
        free(svg);
    }
}

START_TEST(every_label_is_escaped)
{
    const char *label = "</svg>";
    const struct plot_series series = {.kind = PLOT_BARS, .label = label, .count = 1, .y = X};
    char *svg = drawn(&(struct plot_panel){.title = label,
                                           .x = {.label = label, .names = &label, .name_count = 1},
                                           .y.label = label,
                                           .series = &series,
                                           .series_count = 1,
                                           .heat = &(struct plot_heat){.label = label}});
    ck_assert_uint_eq(occurrences(svg, "&lt;/svg&gt;"), 7);
    ck_assert_uint_eq(occurrences(svg, "</svg>"), occurrences(svg, "<svg"));
    free(svg);
}

START_TEST(text_becomes_valid_xml)
{
    char text[128];
    FILE *out = fmemopen(text, sizeof text, "w");
    markup_text(out, "\"φ\" & '\x1b' \xb5 \xc0\xbc \xed\xa0\x80 \xe2\x88");
    fclose(out);
    ck_assert_str_eq(
        text, "&quot;φ&quot; &amp; &#39;\uFFFD&#39; \uFFFD \uFFFD\uFFFD \uFFFD\uFFFD\uFFFD \uFFFD\uFFFD");
}

TESTS(what_cannot_be_shown_leaves_a_gap, a_point_lands_where_the_axes_say,
      a_heat_map_runs_from_dark_to_bright, no_value_spoils_the_picture, every_label_is_escaped,
      text_becomes_valid_xml)
