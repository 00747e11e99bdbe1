#include "client/koopctl/commission/trace.h"

#include "client/koopctl/memory.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

void trace_add(struct trace *trace, struct point point)
{
    if (!trace->points)
        trace->points = memory_must(malloc(TRACE_POINTS * sizeof *trace->points));
    if (trace->count == TRACE_POINTS) {
        trace->count /= 2;
        memcpy(trace->points, trace->points + trace->count, trace->count * sizeof *trace->points);
    }
    trace->points[trace->count++] = point;
    trace->total++;
}

void trace_free(struct trace *trace)
{
    free(trace->points);
    *trace = (struct trace){0};
}

struct stretch trace_between(const struct trace *trace, size_t from, size_t to)
{
    size_t oldest = trace->total - trace->count, first = from > oldest ? from : oldest;
    if (to <= first)
        return (struct stretch){0};
    return (struct stretch){trace->points + (first - oldest), to - first};
}

struct stretch trace_since(const struct trace *trace, size_t from)
{
    return trace_between(trace, from, trace->total);
}

/* White noise of deviation s has second differences with the mean size sqrt(12 / pi) s. */
static double noise_of(struct stretch stretch)
{
    const struct point *p = stretch.points;
    double sum = 0;
    for (size_t k = 2; k < stretch.count; k++)
        sum += fabs(p[k].y - 2 * p[k - 1].y + p[k - 2].y);
    return stretch.count > 2 ? sum / (double)(stretch.count - 2) / sqrt(12 / M_PI) : 0;
}

struct summary stretch_summary(struct stretch stretch)
{
    const struct point *p = stretch.points;
    double count = (double)stretch.count;
    struct summary summary = {.duration = p[stretch.count - 1].t - p[0].t, .quantum = INFINITY};
    summary.step = summary.duration / (count - 1);
    summary.noise = noise_of(stretch);
    for (size_t k = 0; k < stretch.count; k++) {
        summary.y_mean += p[k].y / count;
        summary.u_mean += p[k].u / count;
        summary.reach = fmax(summary.reach, p[k].reach);
        if (k > 0 && p[k].y != p[k - 1].y)
            summary.quantum = fmin(summary.quantum, fabs(p[k].y - p[k - 1].y));
    }
    for (size_t k = 0; k < stretch.count; k++) {
        double deviation = p[k].y - summary.y_mean;
        summary.y_spread += deviation * deviation / count;
        summary.y_swing = fmax(summary.y_swing, fabs(deviation));
    }
    summary.y_spread = sqrt(summary.y_spread);
    return summary;
}
