/* Runs of a field in batches of LANES, for validation. Each w has `order` entries. */
#ifndef SERVER_MODEL_FLOW_H
#define SERVER_MODEL_FLOW_H

#include "server/math/lanes.h"
#include "server/model/field.h"

/* Steps of one fixed length h, exact in the linear part A, so that h may be far longer than the fastest mode.
 * With N = F - A w + G u, the second-order exponential scheme of Cox and Matthews is
 *
 *     guess = exp(A h) w + P1 N(w),    next = guess + P2 (N(guess) - N(w)).
 */
struct flow {
    struct field remainder; /* N */
    struct matrix decay, p1, p2;
};

/* False if exp(A h) overflows. */
bool flow_prepare(struct arena *arena, const struct field *field, double h, struct flow *flow);
void flow_step(const struct flow *flow, lanes *w, const lanes *u);

#endif
