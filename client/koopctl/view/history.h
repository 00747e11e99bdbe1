/* The plant's present run in fixed memory, at any tick rate.
 *
 * A column sums up `stride` ticks, and keeps their extremes, so that no spike or trip is thinned away. When
 * the columns are full, pairs of them merge until they cover `span`; from then on the oldest gives way.
 */
#ifndef CLIENT_KOOPCTL_VIEW_HISTORY_H
#define CLIENT_KOOPCTL_VIEW_HISTORY_H

#include <cjson/cJSON.h>
#include <stddef.h>

enum { HISTORY_COLUMNS = 600, HISTORY_ROWS = 48 };

enum history_field {
    HISTORY_T,    /* of the last tick, by the plant's clock */
    HISTORY_TIME, /* and by the daemon's */
    HISTORY_U,
    HISTORY_U_LOW,
    HISTORY_U_HIGH,
    HISTORY_X_LOW, /* over all sensors */
    HISTORY_X_HIGH,
    HISTORY_RESIDUAL, /* the largest */
    HISTORY_STEP,     /* the longest time that an answer took */
    HISTORY_GAP,      /* the longest time between two samples */
    HISTORY_STATUSES, /* bit s is set if a tick had status s */
    HISTORY_FIELDS
};

/* What is not known is NaN. */
struct history_column {
    double field[HISTORY_FIELDS];
    double x[HISTORY_ROWS]; /* the last tick's readings */
};

/* Starts zeroed, but for `span`. */
struct history {
    double span; /* in seconds */
    size_t sensors, rows;
    size_t stride, filled; /* ticks in a full column, and in the last one */
    double seq;            /* the last tick's */
    size_t count;
    struct history_column columns[HISTORY_COLUMNS];
};

/* Takes a telemetry tick, or the `sample` of `status`. A new run replaces the old one. */
void history_add(struct history *history, const cJSON *tick);

/* The sensor that a row shows, from 0. With more sensors than rows, they are picked evenly. */
size_t history_sensor(const struct history *history, size_t row);

/* For the dashboard: `sensors`, each row's from 0; and as packed arrays each field by name, and `x`. */
cJSON *history_json(const struct history *history);

#endif
