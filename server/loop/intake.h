/* The first half of a tick: what a sample from the owner says, whatever the mode. */
#ifndef SERVER_LOOP_INTAKE_H
#define SERVER_LOOP_INTAKE_H

#include "server/loop/state.h"

/* Moves the clock, the observer and the probe on, and fills the answer's fields for the recorder. Returns
 * whether the sample is usable. If it is, `tick` is filled but for the limits; if not, `flaw` says why. */
bool intake_sample(struct loop *loop, const struct loop_snapshot *snapshot, const struct loop_sample *sample,
                   struct loop_answer *answer, struct tick *tick, struct trip *flaw);

#endif
