/* The model's steady states by the reading at a setpoint's position, and the loop's response around each. */
#ifndef SERVER_LOOP_STEADY_H
#define SERVER_LOOP_STEADY_H

#include "server/design/design.h"

enum { STEADY_KNOTS = 35 };

/* The reading at a position: that of the nearest live sensor on each side, interpolated. */
struct gauge {
    size_t sensor[2];
    double share[2];
    double rest;           /* at the equilibrium */
    double row[MAX_ORDER]; /* c, by which it is rest + c'w */
};

/* With the law closed around the model, and v added to the input, the reading's error e obeys
 * e - (settling' w)' = gain v, to first order. */
struct steady_point {
    double bias; /* the feed-forward: the steady input less what the law gives in that state */
    double gain;
    double lag; /* by which the reading would trail a ramp, as a time */
    double settling[MAX_ORDER];
    double centre[MAX_ORDER]; /* the law is applied to w less this */
};

struct steady_curve {
    struct gauge gauge;
    size_t order;
    double origin, spacing; /* knot k is for the reading origin + k spacing */
    size_t first, last;     /* the knots that were found, */
    size_t target;          /* among them the setpoint's */
    struct steady_point knots[STEADY_KNOTS];

    double u, w[MAX_ORDER]; /* the input and the state at the setpoint */
    double swing;   /* the most that any steady reading changes there, for each unit of the setpoint */
    bool recentred; /* whether the law is centred on the steady state, or stays on the equilibrium */
};

/* Refuses a value that no steady state has, or whose steady state the law does not hold. */
bool steady_find(struct arena *arena, const struct model *model, const struct design *design, double z,
                 double value, struct steady_curve *curve, struct fault *fault);

/* Interpolates. Past the last knot, the bias and the centre go on straight, and the rest stays. */
void steady_at(const struct steady_curve *curve, double reading, struct steady_point *point);

static inline double gauge_read(const struct gauge *gauge, const double *readings)
{
    return gauge->share[0] * readings[gauge->sensor[0]] + gauge->share[1] * readings[gauge->sensor[1]];
}

#endif
