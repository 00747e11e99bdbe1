/* Eigenvalues without their vectors, which a matrix with a repeated eigenvalue may lack. */
#ifndef SERVER_MATH_EIGENVALUES_H
#define SERVER_MATH_EIGENVALUES_H

#include "server/math/matrix.h"

#include <complex.h>

/* Fills one value for each row of the square A, in no order. False if A is not finite, or LAPACK fails. */
bool eigenvalues_find(struct arena *arena, struct matrix a, double complex *values);

/* Whether every one of them has a negative real part. */
bool eigenvalues_stable(const double complex *values, size_t count);

#endif
