/* Integral action for a setpoint in mode control. */
#ifndef SERVER_LOOP_INTEGRATOR_H
#define SERVER_LOOP_INTEGRATOR_H

#include "server/loop/regulator.h"

/* Noise touches a limit for a tick or two. An input that has been limited for longer is saturated. */
enum { BRIEFLY_LIMITED = 3 };

/* What the law has made of this tick. */
struct demand {
    struct steady_point point; /* for the reading that is fed forward */
    double u;                  /* without the integral */
    bool outside;              /* whether the law was applied outside its box */
};

/* Moves regulator->integral on. `before` is the regulator as the tick before left it, on the same version. */
void integrator_step(struct regulator *regulator, const struct regulator *before,
                     const struct loop_snapshot *snapshot, const struct tick *tick,
                     const struct demand *demand);

#endif
