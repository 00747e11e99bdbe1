#include "server/math/eigenvalues.h"

#include <lapacke.h>
#include <math.h>

bool eigenvalues_find(struct arena *arena, struct matrix a, double complex *values)
{
    const int n = (int)a.rows;
    if (!n || !vector_finite(a.v, a.rows * a.cols))
        return false;
    const struct arena_mark mark = arena_mark(arena);
    double *real = NEW(arena, double, a.rows), *imaginary = NEW(arena, double, a.rows);
    /* Read by columns this is the transpose, which has the same eigenvalues. */
    const int info = LAPACKE_dgeev(LAPACK_COL_MAJOR, 'N', 'N', n, matrix_copy(arena, a).v, n, real, imaginary,
                                   NULL, 1, NULL, 1);
    for (size_t i = 0; i < a.rows; i++)
        values[i] = real[i] + I * imaginary[i];
    arena_rewind(arena, mark);
    return info == 0;
}

bool eigenvalues_stable(const double complex *values, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (!(creal(values[i]) < 0))
            return false;
    return true;
}

double eigenvalues_shift(double complex value, const double complex *others, size_t count, size_t rank)
{
    double nearest = INFINITY;
    for (size_t i = 0; i < count; i++)
        nearest = fmin(nearest, cabs(others[i] - value));
    return fmax(nearest, fabs(creal(others[rank] - value)));
}
