/* The plant's present run in fixed memory, at any tick rate.
 *
 * A column sums up `stride` ticks, and keeps their extremes, so that no spike or trip is thinned away. When
 * the columns are full, pairs of them merge until they cover `span`; from then on the oldest gives way.
 */
#ifndef CLIENT_KOOPCTL_VIEW_TIMELINE_H
#define CLIENT_KOOPCTL_VIEW_TIMELINE_H

#include <cjson/cJSON.h>
#include <stddef.h>

enum { TIMELINE_COLUMNS = 600, TIMELINE_ROWS = 48 };

enum timeline_field {
    TIMELINE_T,    /* of the last tick, by the plant's clock */
    TIMELINE_TIME, /* and by the daemon's */
    TIMELINE_U,
    TIMELINE_U_LOW,
    TIMELINE_U_HIGH,
    TIMELINE_X_LOW, /* over all sensors */
    TIMELINE_X_HIGH,
    TIMELINE_RESIDUAL, /* the largest */
    TIMELINE_STEP,     /* the longest time that an answer took */
    TIMELINE_GAP,      /* the longest time between two samples */
    TIMELINE_STATUSES, /* bit s is set if a tick had status s */
    TIMELINE_FIELDS
};

/* What is not known is NaN. */
struct timeline_column {
    double field[TIMELINE_FIELDS];
    double x[TIMELINE_ROWS]; /* the last tick's readings */
};

/* Starts zeroed, but for `span`. */
struct timeline {
    double span; /* in seconds */
    size_t sensors, rows;
    size_t stride, filled; /* ticks in a full column, and in the last one */
    double seq;            /* the last tick's */
    size_t count;
    struct timeline_column columns[TIMELINE_COLUMNS];
};

/* Takes a telemetry tick, or the `sample` of `status`. A new run replaces the old one. */
void timeline_add(struct timeline *timeline, const cJSON *tick);

/* The sensor that a row shows, from 0. With more sensors than rows, they are picked evenly. */
size_t timeline_sensor(const struct timeline *timeline, size_t row);

/* For the dashboard: `sensors`, each row's from 0; and as packed arrays each field by name, and `x`. */
cJSON *timeline_json(const struct timeline *timeline);

#endif
