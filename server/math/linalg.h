/* Factorizations over LAPACKE. Inputs are left as they were, and results go in the arena.
 * Each returns false for an input that is not finite (on which LAPACK may hang), or if LAPACK fails.
 */
#ifndef SERVER_MATH_LINALG_H
#define SERVER_MATH_LINALG_H

#include "server/math/matrix.h"

#include <complex.h>

/* A = U diag(values) V', thin, largest value first. */
struct svd {
    size_t count;
    struct matrix u, vt;
    double *values;
};

/* Eigenvalues, largest real part first; of a complex pair, the one with a positive imaginary part first.
 * The vectors are real: for a pair at i and i + 1, columns i and i + 1 of `right` hold the real and the
 * imaginary part of the first one's vector. `left` is the inverse of `right`, so left A right is block
 * diagonal, with [re im; -im re] for a pair, and (row i - sqrt(-1) row i + 1) of `left` is the first one's
 * left eigenvector.
 */
struct spectrum {
    size_t count;
    double complex *values;
    struct matrix right, left;
};

/* A X = B for a square A; false if A is singular. */
bool linalg_solve(struct arena *arena, struct matrix a, struct matrix b, struct matrix *x);
bool linalg_inverse(struct arena *arena, struct matrix a, struct matrix *inverse);

/* A X = B for a symmetric positive definite A, of which only the lower triangle is read. */
bool linalg_solve_positive(struct arena *arena, struct matrix a, struct matrix b, struct matrix *x);

/* The lower triangular L with L L' = A. Only the lower triangle of A is read. */
bool linalg_cholesky(struct arena *arena, struct matrix a, struct matrix *lower);

/* The least-norm X that minimizes |A X - B|, ignoring singular values below `cutoff` times the largest. */
bool linalg_least_squares(struct arena *arena, struct matrix a, struct matrix b, double cutoff,
                          struct matrix *x);

bool linalg_svd(struct arena *arena, struct matrix a, struct svd *svd);
bool linalg_spectrum(struct arena *arena, struct matrix a, struct spectrum *spectrum);

/* The `count` largest eigenvalues of a symmetric A, largest first, with a unit vector in each row of
 * `vectors`. Only the lower triangle is read. */
bool linalg_symmetric_spectrum(struct arena *arena, struct matrix a, size_t count, double **values,
                               struct matrix *vectors);

/* exp(A t). */
bool linalg_exponential(struct arena *arena, struct matrix a, double t, struct matrix *exponential);

#endif
