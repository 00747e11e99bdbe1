/* A proportional loop u = -gain y around a sketch. */
#ifndef CLIENT_KOOPCTL_COMMISSION_TUNING_H
#define CLIENT_KOOPCTL_COMMISSION_TUNING_H

#include "client/koopctl/commission/sketch.h"

struct tuning {
    double gain;
    bool stable;
    double fragility; /* up to 1, the loop has generous margins */
    double bandwidth; /* up to this angular frequency, a probe moves y about as far as it ever does */
    double yield;     /* how far that is, for each unit of the probe */
};

/* `step` is the time between ticks. */
struct tuning tuning_judge(const struct sketch *sketch, double step, double gain);

/* The firmest loop with generous margins that stays far slower than the ticks, and whose gain is about
 * `loudest` at most. All three yield as far as a restless rig needs. If no gain is stable, the result says
 * so. */
struct tuning tuning_choose(const struct sketch *sketch, double step, double loudest);

/* Sketches a stretch, and tunes for the order that serves better. The tuning is not `stable` if neither does.
 */
struct tuning tuning_find(struct stretch stretch, double scale, double loudest, struct sketch *sketch);

/* Sketches a stretch over which a loop with this gain has held the rig, and judges that loop. */
struct tuning tuning_observe(struct stretch stretch, double scale, double gain, struct sketch *sketch);

#endif
