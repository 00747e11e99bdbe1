/* Levenberg-Marquardt steps on a candidate's innovations, while its variances are held. */
#ifndef SERVER_IDENTIFY_GENERATOR_DESCENT_H
#define SERVER_IDENTIFY_GENERATOR_DESCENT_H

#include "server/identify/generator/innovations.h"

struct descent {
    struct arena *arena;
    struct innovations innovations;
    struct candidate *candidate;
    double damping;
    double work; /* multiplications so far, roughly */

    /* From descent_linearize(). */
    double cost;
    double *scale;         /* of each parameter: a step of this size changes the innovations by about 1 */
    struct matrix penalty; /* on a scaled step */
};

struct descent descent_start(struct arena *arena, const struct series *series, struct candidate *candidate);

/* At the candidate as it is. False if its filter blows up. */
bool descent_linearize(struct descent *descent);

/* The multiplications in that. */
double descent_work(const struct series *series, const struct candidate *candidate);

/* Moves the candidate. Returns whether a further step is worth its work. */
bool descent_step(struct descent *descent);

/* The hardly damped Gauss-Newton step in theta without a fold, where fold FOLDS leaves nothing out. */
bool descent_step_without(const struct descent *descent, size_t fold, double *step);

double descent_condition(const struct descent *descent);

#endif
