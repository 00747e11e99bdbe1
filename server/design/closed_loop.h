/* The real loop, closed around a model as its plant, in simulated time. */
#ifndef SERVER_DESIGN_CLOSED_LOOP_H
#define SERVER_DESIGN_CLOSED_LOOP_H

#include "server/loop/loop.h"
#include "server/math/random.h"
#include "server/model/history.h"

/* In radians of a loop's fastest motion. One that is sampled far faster does much the same in steps this
 * long, and they cost it only 6 degrees of phase. */
static const double LONGEST_STEP = 0.2;

struct closed_loop {
    /* These may be changed between two ticks. */
    double step;
    double noise;            /* how many times its sensors' own the plant's readings have */
    double load[MAX_INPUTS]; /* adds to each input's effect */
    struct random random;
    bool on_state; /* an assigned law that would only read w off the sensors is given w: the same, and quicker
                    */

    /* After a tick: its sample, free of noise, and its answer. w has moved on to the next. */
    double t;
    double x[MAX_SENSORS]; /* not filled where the law is given w */
    struct loop_answer answer;
    double w[MAX_ORDER];

    const struct loop_snapshot *snapshot;
    struct loop *loop;
    const struct model *plant;
    const struct dynamics *dynamics;
    uint64_t seq;
    struct history answers[MAX_INPUTS];
};

/* Mode control within these limits, each infinite or NaN if there is none, with no guard and no reference. */
struct loop_orders *closed_loop_orders(struct arena *arena, struct compensator controller,
                                       const double *u_min, const double *u_max, const double *slew,
                                       double delay);

/* Everything costly is done here. NULL if the orders' setpoint is not one that their law can follow. */
struct closed_loop *closed_loop_make(struct arena *arena, const struct loop_orders *orders, double step);

/* A new run, with no noise and no load, on any model with the same sensors and inputs. Until the first answer
 * acts, the plant has the safe input. Without an output map it must be the controller's model or a variant,
 * whose state the law is then given. */
void closed_loop_start(struct closed_loop *run, const struct model *plant, const struct dynamics *dynamics,
                       const double *w);

/* NULL without an output map. */
const struct estimator_plan *closed_loop_estimator(const struct closed_loop *run);

/* False once the plant's state is not finite. */
bool closed_loop_tick(struct closed_loop *run);

#endif
