#include "server/service/tick/timing.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static void add(struct timing_window *window, double seconds)
{
    window->seconds[window->added++ % TIMING_WINDOW] = seconds;
}

void timing_add(struct timing *timing, double arrival, double step, bool follows)
{
    if (follows && timing->steps.added) {
        timing->last_spacing = arrival - timing->last_arrival;
        add(&timing->spacings, timing->last_spacing);
    }
    add(&timing->steps, step);
    timing->last_arrival = arrival;
}

static int compare(const void *a, const void *b)
{
    const double first = *(const double *)a, second = *(const double *)b;
    return (first > second) - (first < second);
}

/* Sorts the window's distances from `centre`, and returns how many there are. */
static size_t sort_distances(const struct timing_window *window, double centre, double *sorted)
{
    const size_t count = window->added < TIMING_WINDOW ? window->added : TIMING_WINDOW;
    for (size_t i = 0; i < count; i++)
        sorted[i] = fabs(window->seconds[i] - centre);
    qsort(sorted, count, sizeof *sorted, compare);
    return count;
}

/* By nearest rank, to the nanosecond. */
static double percentile(const double *sorted, size_t count, size_t percent)
{
    return count ? round(1e9 * sorted[(count * percent + 99) / 100 - 1]) / 1e9 : NAN;
}

static cJSON *describe_distances(const struct timing_window *window, double centre)
{
    double sorted[TIMING_WINDOW];
    const size_t count = sort_distances(window, centre, sorted);
    cJSON *object = cJSON_CreateObject();
    json_set_number(object, "p50", percentile(sorted, count, 50));
    json_set_number(object, "p90", percentile(sorted, count, 90));
    json_set_number(object, "p99", percentile(sorted, count, 99));
    json_set_number(object, "max", percentile(sorted, count, 100));
    return object;
}

void timing_describe(const struct timing *timing, cJSON *ticks)
{
    double sorted[TIMING_WINDOW];
    const double spacing = percentile(sorted, sort_distances(&timing->spacings, 0, sorted), 50);
    json_set_number(ticks, "spacing", spacing);
    json_set(ticks, "step", describe_distances(&timing->steps, 0));
    json_set(ticks, "jitter", describe_distances(&timing->spacings, spacing));
}
