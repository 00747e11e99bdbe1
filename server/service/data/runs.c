#include "server/service/data/runs.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Over a longer silence, with samples lost, nobody knows what input the plant had. */
enum { LONGEST_GAP_IN_STEPS = 5 };

static bool grow(double **array, size_t count)
{
    double *larger = realloc(*array, count * sizeof *larger);
    if (larger)
        *array = larger;
    return larger != NULL;
}

bool samples_reserve(struct samples *samples, size_t *room, size_t count)
{
    if (count <= *room)
        return true;
    const size_t wanted = count > 2 * *room ? count : 2 * *room;
    uint8_t *marks = realloc(samples->marks, wanted);
    if (!marks)
        return false;
    samples->marks = marks;
    if (!grow(&samples->t, wanted) || !grow(&samples->u, wanted) ||
        !grow(&samples->x, wanted * samples->sensors))
        return false;
    *room = wanted;
    return true;
}

void samples_append(struct samples *samples, const struct samples *more)
{
    if (more->count == 0)
        return;
    const struct samples end = samples_slice(samples, samples->count, more->count);
    samples_copy(&end, more);
    samples->count += more->count;
}

void samples_release(struct samples *samples)
{
    free(samples->t);
    free(samples->u);
    free(samples->x);
    free(samples->marks);
    *samples = (struct samples){.sensors = samples->sensors};
}

static size_t count_missing(const struct samples *held, size_t sample)
{
    size_t missing = 0;
    for (size_t i = 0; i < held->sensors; i++)
        missing += isnan(held->x[sample * held->sensors + i]) != 0;
    return missing;
}

void runs_break(struct runs *runs)
{
    struct samples *held = &runs->held;
    if (runs->length == 1) {
        held->count--;
        runs->counts.dropped++;
    } else if (runs->length > 1 && isnan(held->u[held->count - 1])) {
        held->u[held->count - 1] = runs->u_before;
    }
    runs->length = 0;
}

/* A run's first sample is counted only once it has a second. */
static void count_newest(struct runs *runs)
{
    const size_t confirmed = runs->length == 1 ? 0 : runs->length == 2 ? 2 : 1;
    runs->counts.runs += runs->length == 2;
    runs->counts.samples += confirmed;
    for (size_t i = 1; i <= confirmed; i++)
        runs->counts.missing += count_missing(&runs->held, runs->held.count - i);
}

static bool append(struct runs *runs, double t, const double *x, const double *u)
{
    struct samples *held = &runs->held;
    if (!samples_reserve(held, &runs->room, held->count + 1))
        return false;
    const size_t at = held->count++;
    runs->u_before = runs->length ? held->u[at - 1] : NAN;
    held->t[at] = t;
    held->u[at] = u ? *u : 0;
    held->marks[at] = (runs->length ? 0 : SAMPLE_STARTS_RUN) | (u ? 0 : SAMPLE_LACKS_INPUT);
    for (size_t i = 0; i < held->sensors; i++)
        held->x[at * held->sensors + i] = isfinite(x[i]) ? x[i] : NAN;
    runs->length++;
    count_newest(runs);
    return true;
}

/* Of two samples at one time, the later input is the one that is held afterwards. If a sample with no time
 * changes the input, nobody knows when it did. */
static void drop(struct runs *runs, double t, const double *u)
{
    runs->counts.dropped++;
    if (!runs->length || !u || runs->held.marks[runs->held.count - 1] & SAMPLE_LACKS_INPUT)
        return;
    double *last_u = &runs->held.u[runs->held.count - 1];
    if (isfinite(t) && !isnan(*u))
        *last_u = *u;
    else if (!isnan(*u) && *u != *last_u)
        *last_u = NAN;
}

bool runs_add(struct runs *runs, double t, const double *x, const double *u)
{
    const struct samples *held = &runs->held;
    const size_t last = held->count - 1;
    if (!isfinite(t) || (runs->length && t == held->t[last])) {
        drop(runs, t, u);
        return true;
    }
    if (runs->length &&
        (t < held->t[last] || isnan(held->u[last]) || !u != !!(held->marks[last] & SAMPLE_LACKS_INPUT))) {
        runs_break(runs);
        runs->counts.splits++;
    }
    return append(runs, t, x, u);
}

bool runs_add_tick(struct runs *runs, const struct tick_record *record)
{
    struct samples *held = &runs->held;
    const bool gap = runs->length && record->seq != runs->seq + 1 &&
                     !(record->t - held->t[held->count - 1] <= LONGEST_GAP_IN_STEPS * record->usual_step);
    if (record->answer.starts_run || record->after_drop || gap)
        runs_break(runs);
    if (runs->length && isfinite(record->answer.applied))
        held->u[held->count - 1] = record->answer.applied;
    runs->seq = record->seq;
    return runs_add(runs, record->t, record->x, &record->answer.u);
}

/* The last sample may still get another input, and no run may be stored as a single sample. */
size_t runs_ready(const struct runs *runs)
{
    return runs->held.count - (runs->length <= 2 ? runs->length : 1);
}

bool runs_take(struct runs *runs, struct samples *taken)
{
    const size_t ready = runs_ready(runs), left = runs->held.count - ready;
    struct samples rest = {.sensors = runs->held.sensors};
    size_t room = 0;
    *taken = rest;
    if (!samples_reserve(&rest, &room, left)) {
        samples_release(&rest);
        return false;
    }
    if (left) {
        const struct samples tail = samples_slice(&runs->held, ready, left);
        samples_append(&rest, &tail);
    }
    *taken = runs->held;
    taken->count = ready;
    runs->held = rest;
    runs->room = room;
    return true;
}
