/* The three small charts of `watch`. Each needs a timeline that is not empty. */
#ifndef CLIENT_KOOPCTL_VIEW_CHART_H
#define CLIENT_KOOPCTL_VIEW_CHART_H

#include "client/koopctl/view/canvas.h"
#include "client/koopctl/view/feed.h"

struct chart {
    struct canvas *canvas;
    int left, top, width, height; /* in cells, with the title and the labels */
    bool stale;
};

void chart_profile(const struct chart *chart, const struct live *live);
void chart_readings(const struct chart *chart, const struct live *live);
void chart_input(const struct chart *chart, const struct live *live);

#endif
