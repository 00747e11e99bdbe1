#include "client/koopctl/pipe/pace.h"

#include <math.h>

static const double LEAST_SILENCE = 2, SILENT_SPACINGS = 5, FORGETTING = 0.9;
static const double SECOND_LINE_SECONDS = 60; /* the pace is not known before it */

/* One stall says nothing of the pace, and must not make us slow to notice the next. Two in a row do. */
void pace_add(struct pace *pace, double gap)
{
    pace->stalled = !pace->stalled && pace->gaps > 0 && gap > pace_patience(pace);
    if (!pace->stalled)
        pace->spacing = fmax(FORGETTING * pace->spacing, gap);
    pace->gaps++;
}

double pace_patience(const struct pace *pace)
{
    return pace->gaps == 0 ? SECOND_LINE_SECONDS : fmax(LEAST_SILENCE, SILENT_SPACINGS * pace->spacing);
}
