/* Carries a rig's lines to koopd as samples, and each answer back as a line. */
#ifndef CLIENT_KOOPCTL_PIPE_BRIDGE_H
#define CLIENT_KOOPCTL_PIPE_BRIDGE_H

#include "client/koopctl/pipe/device.h"
#include "client/koopctl/pipe/fields.h"

enum { NO_COLUMN = MAX_FIELDS, MOST_FAILURE_CODES = 32 };

/* Columns count from 0. */
struct bridge_settings {
    size_t fields;       /* in a line; 0: as many as two lines in a row have */
    size_t time_column;  /* or NO_COLUMN */
    size_t sensor_count; /* 0: every column but the time's */
    size_t sensors[LIMIT_SENSORS];
    size_t failure_code_count;
    double failure_codes[MOST_FAILURE_CODES]; /* what a sensor reads when it has failed */
    double time_scale;
    double dt;      /* between lines; NaN: the time column tells, or else our own clock */
    double u_safe;  /* NaN: the daemon's, once it has answered with it, and 0 until then */
    double silence; /* seconds without a sample until the safe input goes out; NaN: chosen */
    int decimals;   /* of the input; -1: nine digits in all */
    const char *line_end;
};

struct bridge_tally {
    size_t samples, unanswered, damaged, other_lines;
    double u_safe;
    bool safe_sent; /* at the end */
};

/* Runs until the rig ends or a signal comes, and then sends the safe input. False after a report. */
bool bridge_run(struct session *session, const struct bridge_settings *settings, const struct device *device,
                struct koop_link *link, struct bridge_tally *tally);

#endif
