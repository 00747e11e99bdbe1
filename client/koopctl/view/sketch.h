/* A plot's panel in the making, with room for the numbers that it takes out of JSON. */
#ifndef CLIENT_KOOPCTL_VIEW_SKETCH_H
#define CLIENT_KOOPCTL_VIEW_SKETCH_H

#include "client/plot/plot.h"

#include <cjson/cJSON.h>

enum { SKETCH_POINTS = 1024, SKETCH_SERIES = 12, SKETCH_LABEL_SIZE = 48 };

/* NaN from `count` on, so that lists of different lengths may be drawn against each other. */
struct numbers {
    size_t count;
    double at[SKETCH_POINTS];
};

struct sketch {
    struct plot_panel panel;
    struct plot_series series[SKETCH_SERIES];
    struct numbers x[SKETCH_SERIES], y[SKETCH_SERIES];
    char labels[SKETCH_SERIES][SKETCH_LABEL_SIZE];
};

/* The list at `path`, with NaN for what is no number; a single number gives a list of one. */
struct numbers numbers_at(const cJSON *json, const char *path);

/* What each item of the list at `path` holds at its own path `part`. */
struct numbers numbers_of_each(const cJSON *json, const char *path, const char *part);

struct sketch *sketch_begin(const char *title, const char *x_label, const char *y_label);

/* Copies the numbers and the label. A series with nothing to show is left out, legend and all. */
void sketch_add(struct sketch *sketch, struct plot_series style, const struct numbers *x,
                const struct numbers *y);

/* A thin rule, such as a limit; `style.kind` says which way. NaN draws none. */
void sketch_rule(struct sketch *sketch, struct plot_series style, double at);

/* Writes the SVG and frees the sketch. */
void sketch_end(struct sketch *sketch, FILE *out);

#endif
