#include "client/plot/scale.h"
#include "server/math/random.h"
#include "tests/support/runner.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static struct scale scale_over(double a, double b, bool log)
{
    struct scale scale = scale_empty(log);
    scale_include(&scale, a);
    scale_include(&scale, b);
    scale_settle(&scale, 0);
    scale.end = 100;
    return scale;
}

static void assert_labels(double min, double max, bool log, const char *expected)
{
    const struct scale scale = scale_over(min, max, log);
    const struct scale_ticks ticks = scale_ticks(&scale, 6);
    char labels[SCALE_MAX_TICKS * SCALE_LABEL_SIZE] = "", *end = labels;
    for (size_t i = 0; i < ticks.count; i++)
        end = stpcpy(stpcpy(end, i ? " " : ""), ticks.at[i].label);
    ck_assert_str_eq(labels, expected);
}

START_TEST(labels_round_values)
{
    assert_labels(0, 1, false, "0 0.2 0.4 0.6 0.8 1.0");
    assert_labels(-12.5, 11, false, "−10 −5 0 5 10");
    assert_labels(293.14, 293.19, false, "293.14 293.15 293.16 293.17 293.18 293.19");
    assert_labels(0, 2.6e-7, false, "0 5e−8 1.0e−7 1.5e−7 2.0e−7 2.5e−7");
    assert_labels(0.01, 100, true, "0.01 0.1 1 10 100");
    assert_labels(1, 30, true, "1 2 5 10 20");
    assert_labels(1e-12, 1, true, "1e−12 1e−10 1e−8 1e−6 1e−4 1e−2 1");
}

START_TEST(places_values_and_finds_them_again)
{
    const struct scale linear = scale_over(-1, 3, false), log = scale_over(0.1, 1000, true);
    ck_assert_double_eq_tol(scale_pixel(&linear, 0), 25, 1e-12);
    ck_assert_double_eq_tol(scale_pixel(&log, 1), 25, 1e-12);
    ck_assert_double_eq_tol(scale_value(&log, 75), 100, 1e-10);
}

static double label_value(const char *label)
{
    char plain[SCALE_LABEL_SIZE], *end = plain;
    for (; *label; label++)
        if ((*label & 0xc0) != 0x80)
            *end++ = *label & 0x80 ? '-' : *label;
    *end = '\0';
    return strtod(plain, NULL);
}

static void assert_usable(const struct scale *scale)
{
    ck_assert(isfinite(scale->min) && isfinite(scale->max) && scale->min < scale->max);
    const struct scale_ticks ticks = scale_ticks(scale, 6);
    ck_assert_msg(ticks.count >= 2, "%zu ticks over %.17g to %.17g", ticks.count, scale->min, scale->max);
    for (size_t i = 0; i < ticks.count; i++) {
        const double pixel = scale_pixel(scale, ticks.at[i].value);
        const double labelled = scale_pixel(scale, label_value(ticks.at[i].label));
        ck_assert_msg(pixel > -0.1 && pixel < 100.1 && fabs(labelled - pixel) < 0.1, "%s stands at %.17g",
                      ticks.at[i].label, ticks.at[i].value);
    }
}

START_TEST(any_range_has_ticks_that_tell_the_truth)
{
    const double odd[] = {0,      1,     -1,  1 + DBL_EPSILON, DBL_MAX, -DBL_MAX, DBL_TRUE_MIN,
                          1e-150, 1e150, NAN, INFINITY};
    const size_t count = sizeof odd / sizeof *odd;
    for (size_t i = 0; i < 2 * count * count; i++) {
        const struct scale scale = scale_over(odd[i % count], odd[i / count % count], i >= count * count);
        assert_usable(&scale);
    }
    struct random random = {1};
    for (int i = 0; i < 2000; i++) {
        const double low = (i % 3 ? 1 : -1) * pow(10, random_uniform(&random, -20, 20));
        const struct scale scale =
            scale_over(low, low + fabs(low) * pow(10, random_uniform(&random, -16, 8)), i % 2);
        assert_usable(&scale);
    }
}

TESTS(labels_round_values, places_values_and_finds_them_again, any_range_has_ticks_that_tell_the_truth)
