/* Eigenvalues without their vectors, which a matrix with a repeated eigenvalue may lack. */
#ifndef SERVER_MATH_EIGENVALUES_H
#define SERVER_MATH_EIGENVALUES_H

#include "server/math/matrix.h"

#include <complex.h>

/* Fills one value for each row of the square A, in no order. False if A is not finite, or LAPACK fails. */
bool eigenvalues_find(struct arena *arena, struct matrix a, double complex *values);

/* Whether every one of them has a negative real part. */
bool eigenvalues_stable(const double complex *values, size_t count);

/* How far the eigenvalue of some rank lies from another spectrum, which is sorted by real part too. An
 * oscillation that overtakes it there counts by its real part alone. */
double eigenvalues_shift(double complex value, const double complex *others, size_t count, size_t rank);

#endif
