#include "client/koopctl/view/timeline.h"
#include "proto/json.h"
#include "tests/support/runner.h"
#include "tests/support/scratch.h"

#include <koop.h>
#include <math.h>
#include <stdlib.h>

static struct timeline *timeline_over(double span)
{
    struct timeline *timeline = scratch_keep(calloc(1, sizeof *timeline));
    timeline->span = span;
    return timeline;
}

/* The plant's clock is the wall clock, and sensor i reads u + i. */
static void add(struct timeline *timeline, double seq, double t, double u, const char *status, size_t sensors)
{
    cJSON *tick = cJSON_CreateObject(), *x = cJSON_AddArrayToObject(tick, "x");
    for (size_t i = 0; i < sensors; i++)
        json_append(x, json_number(u + i));
    json_set_number(tick, "seq", seq);
    json_set_number(tick, "t", t);
    json_set_number(tick, "time", t);
    json_set_number(tick, "u", u);
    json_set_string(tick, "status", status);
    timeline_add(timeline, tick);
    cJSON_Delete(tick);
}

static double last(const struct timeline *timeline, enum timeline_field field)
{
    return timeline->columns[timeline->count - 1].field[field];
}

START_TEST(covers_its_span_at_any_rate)
{
    for (int rate = 1; rate <= 1000; rate *= 10) {
        struct timeline *timeline = timeline_over(5);
        for (int i = 0; i < 20000; i++)
            add(timeline, i, (double)i / rate, 0, "ok", 1);
        const double covered = last(timeline, TIMELINE_T) - timeline->columns[0].field[TIMELINE_T];
        ck_assert_double_eq(last(timeline, TIMELINE_T), 19999.0 / rate);
        ck_assert_double_ge(covered, 5);
        ck_assert_double_le(covered, fmax(2.01 * 5, (double)TIMELINE_COLUMNS / rate));
    }
}

START_TEST(thinning_keeps_a_single_spike_and_trip)
{
    struct timeline *timeline = timeline_over(1000);
    for (int i = 0; i < 10000; i++)
        add(timeline, i, i * 0.01 + (i > 2000), i == 1001 ? -7 : 1, i == 3001 ? "tripped" : "ok", 2);
    double low = 0, gap = 0, trips = 0;
    for (size_t i = 0; i < timeline->count; i++) {
        const double *field = timeline->columns[i].field;
        low = fmin(low, fmax(field[TIMELINE_U_LOW], field[TIMELINE_X_LOW]));
        gap = fmax(gap, field[TIMELINE_GAP]);
        trips += ((unsigned)field[TIMELINE_STATUSES] & 1U << KOOP_STATUS_TRIPPED) != 0;
    }
    ck_assert_uint_ge(timeline->stride, 16);
    ck_assert_double_eq(low, -7);
    ck_assert_double_eq_tol(gap, 1.01, 1e-9);
    ck_assert_double_eq(trips, 1);
}

START_TEST(a_plant_that_slows_down_gets_a_column_for_each_tick)
{
    struct timeline *timeline = timeline_over(60);
    for (int i = 0; i < 5020; i++)
        add(timeline, i, i < 5000 ? i * 1e-4 : i - 4999, 0, "ok", 1);
    ck_assert_double_eq(timeline->columns[timeline->count - 2].field[TIMELINE_T], 19);
}

START_TEST(only_a_new_run_clears_it)
{
    struct timeline *timeline = timeline_over(60);
    add(timeline, 5, 1, 0, "ok", 2);
    add(timeline, 6, 2, 0, "ok", 2);
    add(timeline, 6, 2, 0, "ok", 2);
    add(timeline, 7, 0.5, 0, "held", 2);
    add(timeline, 8, NAN, 0, "held", 2);
    add(timeline, 9, 3, 0, "malformed", 5);
    ck_assert_uint_eq(timeline->count, 2);
    ck_assert_double_eq(last(timeline, TIMELINE_STATUSES),
                        1 << KOOP_STATUS_OK | 1 << KOOP_STATUS_HELD | 1 << KOOP_STATUS_MALFORMED);
    add(timeline, 12, 4, 0, "ok", 2);
    ck_assert_double_nan(last(timeline, TIMELINE_GAP)); /* messages were lost in between */
    add(timeline, 0, 9, 0, "ok", 2);
    ck_assert_uint_eq(timeline->count, 1);
    add(timeline, 1, 10, 0, "off", 3);
    ck_assert_uint_eq(timeline->count, 1);
}

START_TEST(many_sensors_are_picked_from_end_to_end)
{
    struct timeline *timeline = timeline_over(60);
    add(timeline, 0, 0, 0, "ok", 1024);
    ck_assert_uint_eq(timeline->rows, TIMELINE_ROWS);
    ck_assert_double_eq(timeline->columns[0].x[0], 0);
    ck_assert_double_eq(timeline->columns[0].x[TIMELINE_ROWS - 1], 1023);
}

TESTS(covers_its_span_at_any_rate, thinning_keeps_a_single_spike_and_trip,
      a_plant_that_slows_down_gets_a_column_for_each_tick, only_a_new_run_clears_it,
      many_sensors_are_picked_from_end_to_end)
