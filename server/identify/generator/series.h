/* The data as every stage of the fit reads it: the modes over time, the signals that drove them, and the fold
 * that each row belongs to. */
#ifndef SERVER_IDENTIFY_GENERATOR_SERIES_H
#define SERVER_IDENTIFY_GENERATOR_SERIES_H

#include "server/identify/generator/modes.h"
#include "server/model/actuator.h"

/* Each fold is held out in turn. */
enum { FOLDS = 8 };

/* Among this few transients an odd one is no outlier and no load, but most of what is known. */
enum { FEW_TRANSIENTS = 4 };

/* A channel is an input or a disturbance. The fit works in s = (value - origin) / unit. */
struct channel {
    double origin, unit;
    double low, high; /* the values in the data */
    double unlogged;  /* what a run without inputs is taken to have had */
};

/* Rows first .. first + count - 1. */
struct span {
    size_t first, count;
};

/* The rows of one piece that follow each other closely. */
struct stretch {
    struct span rows;
    size_t history; /* rows before these that only serve to tell the inputs that are still on their way */
    struct piece piece;
};

/* The part of a stretch that belongs to one fold. Neighbours share a row. */
struct segment {
    struct span rows;
    size_t stretch, fold;
};

struct series {
    size_t inputs, channels;
    const struct channel *scale; /* for each channel */

    double *t;
    struct matrix modes;
    /* Means from each row to the next: s for each channel, then s^2 for each input, then s^3. */
    struct matrix signals;
    size_t *sample;      /* each row's first sample in its run */
    unsigned char *fold; /* of the step from each row to the next */

    size_t stretch_count, segment_count;
    struct stretch *stretches; /* longest first */
    struct segment *segments;
    size_t steps;      /* between rows, in all stretches */
    double step;       /* the usual time between rows */
    double length;     /* the usual steps in a stretch */
    double transients; /* about how many: the starts, and the inputs' large steps */
    bool smooth;       /* no input has an edge, by which a dead time could be told from a lag */
    double noise;      /* variance of the sensors' noise in a mode */
};

static inline size_t span_last(struct span span)
{
    return span.first + span.count - 1;
}

/* Of all stretches together. */
static inline double series_duration(const struct series *series)
{
    return series->steps * series->step;
}

/* The column of `signals` for a power of an input. */
static inline size_t series_column(const struct series *series, size_t input, size_t power)
{
    return power == 1 ? input : series->channels + (power - 2) * series->inputs + input;
}

/* From a row of `w` for each block of the pieces. Rows that are NaN are left out. */
struct series series_make(struct arena *arena, const struct modes *modes, struct pieces pieces,
                          struct matrix w, const struct channel *scale);

/* Without the start of each stretch, where an input from up to `delay` before the log may still act. */
struct series series_trimmed(struct arena *arena, const struct series *series, double delay);

/* The signals as they act, when each input takes `delay` to arrive. */
struct matrix series_delayed(struct arena *arena, const struct series *series, double delay);

#endif
