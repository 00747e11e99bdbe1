/* An axis as arithmetic: its range, its ticks and their labels, and where a value lands. */
#ifndef CLIENT_PLOT_SCALE_H
#define CLIENT_PLOT_SCALE_H

#include <stdbool.h>
#include <stddef.h>

enum { SCALE_MAX_TICKS = 16, SCALE_LABEL_SIZE = 32 };

struct scale {
    bool log;
    double min, max;
    double start, end; /* the pixels at which min and max land */
};

struct scale_tick {
    double value;
    char label[SCALE_LABEL_SIZE];
};

struct scale_ticks {
    size_t count;
    struct scale_tick at[SCALE_MAX_TICKS];
};

/* A range that holds nothing yet. */
struct scale scale_empty(bool log);

bool scale_shows(const struct scale *scale, double value);

/* Widens the range to hold the value, if it can be shown. */
void scale_include(struct scale *scale, double value);

/* Makes min < max whatever was included, then adds that share of the range at each end. */
void scale_settle(struct scale *scale, double padding);

double scale_pixel(const struct scale *scale, double value);
double scale_value(const struct scale *scale, double pixel);

/* Round values inside the range, at most about `wanted` of them. */
struct scale_ticks scale_ticks(const struct scale *scale, double wanted);

#endif
