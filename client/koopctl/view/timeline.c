#include "client/koopctl/view/timeline.h"

#include "client/koopctl/memory.h"
#include "proto/json.h"
#include "proto/limits.h"

#include <koop.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static double later(double old, double new)
{
    return isnan(new) ? old : new;
}

static double both_sets(double old, double new)
{
    return (unsigned)old | (unsigned)new;
}

static const struct {
    const char *name;
    double (*merge)(double old, double new);
} fields[TIMELINE_FIELDS] = {
    [TIMELINE_T] = {"t", later},
    [TIMELINE_TIME] = {"time", later},
    [TIMELINE_U] = {"u", later},
    [TIMELINE_U_LOW] = {"u_low", fmin},
    [TIMELINE_U_HIGH] = {"u_high", fmax},
    [TIMELINE_X_LOW] = {"x_low", fmin},
    [TIMELINE_X_HIGH] = {"x_high", fmax},
    [TIMELINE_RESIDUAL] = {"residual", fmax},
    [TIMELINE_STEP] = {"step", fmax},
    [TIMELINE_GAP] = {"gap", fmax},
    [TIMELINE_STATUSES] = {"statuses", both_sets},
};

static void merge(struct timeline_column *old, const struct timeline_column *new)
{
    for (size_t i = 0; i < TIMELINE_FIELDS; i++)
        old->field[i] = fields[i].merge(old->field[i], new->field[i]);
    memcpy(old->x, new->x, sizeof old->x);
}

static unsigned status_bit(const char *name)
{
    for (unsigned status = 0; status <= KOOP_STATUS_BUSY; status++)
        if (strcmp(name, koop_status_name(status)) == 0)
            return 1U << status;
    return 0;
}

size_t timeline_sensor(const struct timeline *timeline, size_t row)
{
    return timeline->rows > 1 ? row * (timeline->sensors - 1) / (timeline->rows - 1) : 0;
}

static struct timeline_column column_of(const struct timeline *timeline, const cJSON *tick, const double *x)
{
    const double u = json_number_or(tick, "u", NAN);
    struct timeline_column column = {{
                                         [TIMELINE_T] = json_number_or(tick, "t", NAN),
                                         [TIMELINE_TIME] = json_number_or(tick, "time", NAN),
                                         [TIMELINE_U] = u,
                                         [TIMELINE_U_LOW] = u,
                                         [TIMELINE_U_HIGH] = u,
                                         [TIMELINE_X_LOW] = NAN,
                                         [TIMELINE_X_HIGH] = NAN,
                                         [TIMELINE_RESIDUAL] = json_number_or(tick, "residual", NAN),
                                         [TIMELINE_STEP] = json_number_or(tick, "step", NAN),
                                         [TIMELINE_GAP] = NAN,
                                         [TIMELINE_STATUSES] = status_bit(json_string_or(tick, "status", "")),
                                     },
                                     {0}};
    for (size_t i = 0; i < timeline->sensors; i++) {
        column.field[TIMELINE_X_LOW] = fmin(column.field[TIMELINE_X_LOW], x[i]);
        column.field[TIMELINE_X_HIGH] = fmax(column.field[TIMELINE_X_HIGH], x[i]);
    }
    for (size_t row = 0; row < timeline->rows; row++)
        column.x[row] = x[timeline_sensor(timeline, row)];
    /* Across a message that was lost, the gap would be ours and not the plant's. */
    if (timeline->count > 0 && json_number_or(tick, "seq", NAN) == timeline->seq + 1)
        column.field[TIMELINE_GAP] =
            column.field[TIMELINE_TIME] - timeline->columns[timeline->count - 1].field[TIMELINE_TIME];
    return column;
}

static void make_room(struct timeline *timeline)
{
    struct timeline_column *columns = timeline->columns;
    const double end = columns[TIMELINE_COLUMNS - 1].field[TIMELINE_TIME];
    if (end - columns[1].field[TIMELINE_TIME] < timeline->span) {
        for (size_t i = 0; i < TIMELINE_COLUMNS / 2; i++) {
            columns[i] = columns[2 * i];
            merge(&columns[i], &columns[2 * i + 1]);
        }
        timeline->count = TIMELINE_COLUMNS / 2;
        timeline->stride *= 2;
    } else {
        memmove(columns, columns + 1, --timeline->count * sizeof *columns);
    }
}

static void append(struct timeline *timeline, const struct timeline_column *column)
{
    /* A plant that has slowed down gets its detail back. */
    const double column_seconds = timeline->stride * column->field[TIMELINE_GAP];
    if (timeline->stride > 1 && column_seconds > 8 * timeline->span / TIMELINE_COLUMNS)
        timeline->stride /= 2;
    if (timeline->count > 0 && timeline->filled < timeline->stride) {
        merge(&timeline->columns[timeline->count - 1], column);
        timeline->filled++;
        return;
    }
    if (timeline->count == TIMELINE_COLUMNS)
        make_room(timeline);
    timeline->columns[timeline->count++] = *column;
    timeline->filled = 1;
}

void timeline_add(struct timeline *timeline, const cJSON *tick)
{
    double x[LIMIT_SENSORS];
    const size_t sensors = json_length(json_get(tick, "x"));
    const double t = json_number_or(tick, "t", NAN), seq = json_number_or(tick, "seq", NAN);
    const unsigned status = status_bit(json_string_or(tick, "status", ""));
    double *last = timeline->count ? timeline->columns[timeline->count - 1].field : NULL;
    const bool readable = isfinite(t) && sensors > 0 && sensors <= LIMIT_SENSORS &&
                          json_as_readings(json_get(tick, "x"), sensors, x);
    const bool continues = last && sensors == timeline->sensors && t > last[TIMELINE_T] && seq != 0;
    const bool unusable = status & (1U << KOOP_STATUS_HELD | 1U << KOOP_STATUS_MALFORMED);

    /* A sample with no place on the time axis leaves only its status. */
    if (!readable || (last && !continues && (t == last[TIMELINE_T] || (unusable && seq != 0)))) {
        if (last)
            last[TIMELINE_STATUSES] = both_sets(last[TIMELINE_STATUSES], status);
        return;
    }
    if (!continues) {
        timeline->count = 0;
        timeline->stride = 1;
        timeline->sensors = sensors;
        timeline->rows = sensors < TIMELINE_ROWS ? sensors : TIMELINE_ROWS;
    }
    const struct timeline_column column = column_of(timeline, tick, x);
    append(timeline, &column);
    timeline->seq = seq;
}

cJSON *timeline_json(const struct timeline *timeline)
{
    cJSON *json = cJSON_CreateObject();
    double *values = memory_must(malloc(sizeof *values * TIMELINE_COLUMNS * TIMELINE_ROWS));
    for (size_t row = 0; row < timeline->rows; row++)
        values[row] = timeline_sensor(timeline, row);
    json_set(json, "sensors", json_numbers(values, timeline->rows));
    for (size_t field = 0; field < TIMELINE_FIELDS; field++) {
        for (size_t i = 0; i < timeline->count; i++)
            values[i] = timeline->columns[i].field[field];
        json_set(json, fields[field].name, json_packed(values, timeline->count));
    }
    for (size_t i = 0; i < timeline->count; i++)
        memcpy(values + i * timeline->rows, timeline->columns[i].x, timeline->rows * sizeof *values);
    json_set(json, "x", json_packed(values, timeline->count * timeline->rows));
    free(values);
    return json;
}
