#include "client/koopctl/view/history.h"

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
} fields[HISTORY_FIELDS] = {
    [HISTORY_T] = {"t", later},
    [HISTORY_TIME] = {"time", later},
    [HISTORY_U] = {"u", later},
    [HISTORY_U_LOW] = {"u_low", fmin},
    [HISTORY_U_HIGH] = {"u_high", fmax},
    [HISTORY_X_LOW] = {"x_low", fmin},
    [HISTORY_X_HIGH] = {"x_high", fmax},
    [HISTORY_RESIDUAL] = {"residual", fmax},
    [HISTORY_STEP] = {"step", fmax},
    [HISTORY_GAP] = {"gap", fmax},
    [HISTORY_STATUSES] = {"statuses", both_sets},
};

static void merge(struct history_column *old, const struct history_column *new)
{
    for (size_t i = 0; i < HISTORY_FIELDS; i++)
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

size_t history_sensor(const struct history *history, size_t row)
{
    return history->rows > 1 ? row * (history->sensors - 1) / (history->rows - 1) : 0;
}

static struct history_column column_of(const struct history *history, const cJSON *tick, const double *x)
{
    const double u = json_number_or(tick, "u", NAN);
    struct history_column column = {{
                                        [HISTORY_T] = json_number_or(tick, "t", NAN),
                                        [HISTORY_TIME] = json_number_or(tick, "time", NAN),
                                        [HISTORY_U] = u,
                                        [HISTORY_U_LOW] = u,
                                        [HISTORY_U_HIGH] = u,
                                        [HISTORY_X_LOW] = NAN,
                                        [HISTORY_X_HIGH] = NAN,
                                        [HISTORY_RESIDUAL] = json_number_or(tick, "residual", NAN),
                                        [HISTORY_STEP] = json_number_or(tick, "step", NAN),
                                        [HISTORY_GAP] = NAN,
                                        [HISTORY_STATUSES] = status_bit(json_string_or(tick, "status", "")),
                                    },
                                    {0}};
    for (size_t i = 0; i < history->sensors; i++) {
        column.field[HISTORY_X_LOW] = fmin(column.field[HISTORY_X_LOW], x[i]);
        column.field[HISTORY_X_HIGH] = fmax(column.field[HISTORY_X_HIGH], x[i]);
    }
    for (size_t row = 0; row < history->rows; row++)
        column.x[row] = x[history_sensor(history, row)];
    /* Across a message that was lost, the gap would be ours and not the plant's. */
    if (history->count > 0 && json_number_or(tick, "seq", NAN) == history->seq + 1)
        column.field[HISTORY_GAP] =
            column.field[HISTORY_TIME] - history->columns[history->count - 1].field[HISTORY_TIME];
    return column;
}

static void make_room(struct history *history)
{
    struct history_column *columns = history->columns;
    const double end = columns[HISTORY_COLUMNS - 1].field[HISTORY_TIME];
    if (end - columns[1].field[HISTORY_TIME] < history->span) {
        for (size_t i = 0; i < HISTORY_COLUMNS / 2; i++) {
            columns[i] = columns[2 * i];
            merge(&columns[i], &columns[2 * i + 1]);
        }
        history->count = HISTORY_COLUMNS / 2;
        history->stride *= 2;
    } else {
        memmove(columns, columns + 1, --history->count * sizeof *columns);
    }
}

/* A plant that has slowed down gets its detail back. */
static void refine(struct history *history)
{
    const struct history_column *last = &history->columns[history->count - 1];
    if (history->stride > 1 &&
        last[0].field[HISTORY_TIME] - last[-1].field[HISTORY_TIME] > 8 * history->span / HISTORY_COLUMNS)
        history->stride /= 2;
}

static void append(struct history *history, const struct history_column *column)
{
    if (history->count > 0 && history->filled < history->stride) {
        merge(&history->columns[history->count - 1], column);
        history->filled++;
    } else {
        if (history->count == HISTORY_COLUMNS)
            make_room(history);
        history->columns[history->count++] = *column;
        history->filled = 1;
    }
    refine(history);
}

void history_add(struct history *history, const cJSON *tick)
{
    double x[LIMIT_SENSORS];
    const size_t sensors = json_length(json_get(tick, "x"));
    const double t = json_number_or(tick, "t", NAN), seq = json_number_or(tick, "seq", NAN);
    const unsigned status = status_bit(json_string_or(tick, "status", ""));
    double *last = history->count ? history->columns[history->count - 1].field : NULL;
    const bool readable = isfinite(t) && sensors > 0 && sensors <= LIMIT_SENSORS &&
                          json_as_readings(json_get(tick, "x"), sensors, x);
    const bool continues = last && sensors == history->sensors && t > last[HISTORY_T] && seq != 0;
    const bool unusable = status & (1U << KOOP_STATUS_HELD | 1U << KOOP_STATUS_MALFORMED);

    /* A sample with no place on the time axis leaves only its status. */
    if (!readable || (last && !continues && (t == last[HISTORY_T] || (unusable && seq != 0)))) {
        if (last)
            last[HISTORY_STATUSES] = both_sets(last[HISTORY_STATUSES], status);
        return;
    }
    if (!continues) {
        history->count = 0;
        history->stride = 1;
        history->sensors = sensors;
        history->rows = sensors < HISTORY_ROWS ? sensors : HISTORY_ROWS;
    }
    const struct history_column column = column_of(history, tick, x);
    append(history, &column);
    history->seq = seq;
}

cJSON *history_json(const struct history *history)
{
    cJSON *json = cJSON_CreateObject();
    double *values = memory_must(malloc(sizeof *values * HISTORY_COLUMNS * HISTORY_ROWS));
    for (size_t row = 0; row < history->rows; row++)
        values[row] = history_sensor(history, row);
    json_set(json, "sensors", json_numbers(values, history->rows));
    for (size_t field = 0; field < HISTORY_FIELDS; field++) {
        for (size_t i = 0; i < history->count; i++)
            values[i] = history->columns[i].field[field];
        json_set(json, fields[field].name, json_packed(values, history->count));
    }
    for (size_t i = 0; i < history->count; i++)
        memcpy(values + i * history->rows, history->columns[i].x, history->rows * sizeof *values);
    json_set(json, "x", json_packed(values, history->count * history->rows));
    free(values);
    return json;
}
