/* A rough model of how one reading answers the input: just enough to close a proportional loop around a rig
 * that is not known yet. With the low pass F = pole / (s + pole),
 *
 *     y = (a1 F + a2 F^2) y + (b1 F + b2 F^2) exp(-s delay) u
 *
 * where a2 = b2 = 0 for the first order.
 */
#ifndef CLIENT_KOOPCTL_COMMISSION_SKETCH_H
#define CLIENT_KOOPCTL_COMMISSION_SKETCH_H

#include "client/koopctl/commission/trace.h"

#include <complex.h>
#include <stdbool.h>

struct sketch {
    double pole, a[2], b[2], delay;
    double clarity;    /* the squared misfit without the input, over that with it */
    bool is_ambiguous; /* the other sign fits almost as well */
    double bend;       /* how much the growth rate changes between the mean of y and its extremes */
};

enum { SKETCH_LEAST_POINTS = 32 };

/* Fits both orders. `scale` is a time over which the input has been changing. False if the stretch is too
 * short or flat. */
bool sketch_fit(struct stretch stretch, double scale, struct sketch orders[2]);

/* The transfer function is numerator / denominator. Neither has a pole to the right of -pole. */
double complex sketch_numerator(const struct sketch *sketch, double omega);
double complex sketch_denominator(const struct sketch *sketch, double omega);

/* The eigenvalue with the largest real part. */
double complex sketch_slowest(const struct sketch *sketch);

#endif
