/* The latest ticks of the rig, cut down to the one reading that the pi loop acts on. */
#ifndef CLIENT_KOOPCTL_COMMISSION_TRACE_H
#define CLIENT_KOOPCTL_COMMISSION_TRACE_H

#include <stddef.h>

struct point {
    double t, y;
    double u;     /* held from t on */
    double reach; /* of the way to a trip that the nearest reading has gone: 1 trips; 0 without x_min and
                     x_max */
};

/* Some points in a row, by rising t. */
struct stretch {
    const struct point *points;
    size_t count;
};

enum { TRACE_POINTS = 1 << 18 };

/* Starts zeroed. When it is full, it forgets its older half. */
struct trace {
    struct point *points;
    size_t count;
    size_t total; /* ever added; a value of it marks a place in the trace */
};

void trace_add(struct trace *trace, struct point point);
void trace_free(struct trace *trace);

/* Those that it still has between two marks, valid until the next trace_add(). */
struct stretch trace_between(const struct trace *trace, size_t from, size_t to);
struct stretch trace_since(const struct trace *trace, size_t from);

struct summary {
    double duration, step;
    double y_mean, y_spread; /* the standard deviation */
    double y_swing;          /* the largest distance from the mean */
    double u_mean, reach;
    double noise;   /* of y, from its second differences */
    double quantum; /* its smallest change; infinite if it never changes */
};

/* Needs two points. */
struct summary stretch_summary(struct stretch stretch);

#endif
