#include "server/loop/cadence.h"

#include <math.h>

void cadence_add(struct cadence *cadence, double spacing)
{
    cadence->spacings[cadence->count++ % CADENCE_MEMORY] = spacing;
}

/* The lower median is the largest spacing that has no more than half of the others below it. */
double cadence_usual(const struct cadence *cadence)
{
    const size_t count = cadence->count < CADENCE_MEMORY ? cadence->count : CADENCE_MEMORY;
    double median = count ? 0 : NAN;
    for (size_t i = 0; i < count; i++) {
        size_t below = 0;
        for (size_t j = 0; j < count; j++)
            below += cadence->spacings[j] < cadence->spacings[i];
        if (2 * below < count && cadence->spacings[i] > median)
            median = cadence->spacings[i];
    }
    return median;
}
