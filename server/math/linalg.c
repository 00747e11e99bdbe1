/* LAPACK stores by columns, so it sees each of our matrices transposed. Where that is harmless (a symmetric
 * matrix, an SVD) the calls below use it to save LAPACKE's copies. */
#include "server/math/linalg.h"

#include <assert.h>
#include <lapacke.h>
#include <math.h>
#include <string.h>

static bool all_finite(struct matrix a)
{
    return vector_finite(a.v, a.rows * a.cols);
}

bool linalg_solve(struct arena *arena, struct matrix a, struct matrix b, struct matrix *x)
{
    assert(a.rows == a.cols && a.rows == b.rows);
    if (!all_finite(a) || !all_finite(b))
        return false;
    *x = matrix_copy(arena, b);
    const struct arena_mark mark = arena_mark(arena);
    const int n = (int)a.rows, columns = (int)b.cols;
    const int info = LAPACKE_dgesv(LAPACK_ROW_MAJOR, n, columns, matrix_copy(arena, a).v, n,
                                   NEW(arena, lapack_int, a.rows), x->v, columns);
    arena_rewind(arena, mark);
    return info == 0 && all_finite(*x);
}

bool linalg_inverse(struct arena *arena, struct matrix a, struct matrix *inverse)
{
    return linalg_solve(arena, a, matrix_identity(arena, a.rows), inverse);
}

bool linalg_cholesky(struct arena *arena, struct matrix a, struct matrix *lower)
{
    assert(a.rows == a.cols);
    *lower = matrix_zeros(arena, a.rows, a.rows);
    for (size_t i = 0; i < a.rows; i++)
        memcpy(matrix_row(*lower, i), matrix_row(a, i), (i + 1) * sizeof(double));
    const int n = (int)a.rows;
    return all_finite(*lower) && LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'U', n, lower->v, n) == 0;
}

bool linalg_solve_positive(struct arena *arena, struct matrix a, struct matrix b, struct matrix *x)
{
    assert(a.rows == b.rows);
    *x = matrix_zeros(arena, b.rows, b.cols);
    const struct arena_mark mark = arena_mark(arena);
    const struct matrix columns = matrix_transpose(arena, b);
    const int n = (int)a.rows;
    struct matrix lower;
    const bool solved =
        all_finite(b) && linalg_cholesky(arena, a, &lower) &&
        LAPACKE_dpotrs_work(LAPACK_COL_MAJOR, 'U', n, (int)b.cols, lower.v, n, columns.v, n) == 0;
    for (size_t i = 0; i < b.rows; i++)
        for (size_t j = 0; j < b.cols; j++)
            AT(*x, i, j) = AT(columns, j, i);
    arena_rewind(arena, mark);
    return solved && all_finite(*x);
}

bool linalg_least_squares(struct arena *arena, struct matrix a, struct matrix b, double cutoff,
                          struct matrix *x)
{
    assert(a.rows == b.rows);
    if (!all_finite(a) || !all_finite(b) || !a.rows || !a.cols)
        return false;
    *x = matrix_zeros(arena, a.cols, b.cols);
    const struct arena_mark mark = arena_mark(arena);
    const struct matrix sides = matrix_zeros(arena, a.rows > a.cols ? a.rows : a.cols, b.cols);
    memcpy(sides.v, b.v, b.rows * b.cols * sizeof(double));
    lapack_int rank;
    const int info =
        LAPACKE_dgelsd(LAPACK_ROW_MAJOR, (int)a.rows, (int)a.cols, (int)b.cols, matrix_copy(arena, a).v,
                       (int)a.cols, sides.v, (int)b.cols, NEW(arena, double, a.cols), cutoff, &rank);
    memcpy(x->v, sides.v, x->rows * x->cols * sizeof(double));
    arena_rewind(arena, mark);
    return info == 0 && all_finite(*x);
}

bool linalg_svd(struct arena *arena, struct matrix a, struct svd *svd)
{
    const size_t count = a.rows < a.cols ? a.rows : a.cols;
    if (!all_finite(a) || !count)
        return false;
    *svd = (struct svd){count, matrix_zeros(arena, a.rows, count), matrix_zeros(arena, count, a.cols),
                        NEW(arena, double, count)};
    const struct arena_mark mark = arena_mark(arena);
    const int info = LAPACKE_dgesdd(LAPACK_COL_MAJOR, 'S', (int)a.cols, (int)a.rows, matrix_copy(arena, a).v,
                                    (int)a.cols, svd->values, svd->vt.v, (int)a.cols, svd->u.v, (int)count);
    arena_rewind(arena, mark);
    return info == 0;
}

/* LAPACK lists a pair side by side, and a stable sort by real part keeps it so. */
static void sort_by_real_part(const double *real, size_t count, size_t *order)
{
    for (size_t i = 0; i < count; i++) {
        size_t place = i;
        for (; place > 0 && real[order[place - 1]] < real[i]; place--)
            order[place] = order[place - 1];
        order[place] = i;
    }
}

bool linalg_spectrum(struct arena *arena, struct matrix a, struct spectrum *spectrum)
{
    assert(a.rows == a.cols);
    const size_t n = a.rows;
    if (!all_finite(a) || !n)
        return false;
    double *real = NEW(arena, double, n), *imaginary = NEW(arena, double, n);
    const struct matrix vectors = matrix_zeros(arena, n, n);
    if (LAPACKE_dgeev(LAPACK_ROW_MAJOR, 'N', 'V', (int)n, matrix_copy(arena, a).v, (int)n, real, imaginary,
                      NULL, (int)n, vectors.v, (int)n) != 0)
        return false;

    size_t *order = NEW(arena, size_t, n);
    sort_by_real_part(real, n, order);
    *spectrum = (struct spectrum){n, NEW(arena, double complex, n), matrix_zeros(arena, n, n), {0}};
    for (size_t j = 0; j < n; j++) {
        spectrum->values[j] = real[order[j]] + I * imaginary[order[j]];
        for (size_t i = 0; i < n; i++)
            AT(spectrum->right, i, j) = AT(vectors, i, order[j]);
    }
    return linalg_inverse(arena, spectrum->right, &spectrum->left);
}

bool linalg_symmetric_spectrum(struct arena *arena, struct matrix a, size_t count, double **values,
                               struct matrix *vectors)
{
    assert(a.rows == a.cols && count <= a.rows);
    if (!all_finite(a) || !count)
        return false;
    *values = NEW(arena, double, count);
    *vectors = matrix_zeros(arena, count, a.rows);
    const struct arena_mark mark = arena_mark(arena);
    const int n = (int)a.rows;
    double *rising = NEW(arena, double, a.rows);
    const struct matrix columns = matrix_zeros(arena, count, a.rows);
    lapack_int found = 0;
    const int info = LAPACKE_dsyevr(LAPACK_COL_MAJOR, 'V', 'I', 'U', n, matrix_copy(arena, a).v, n, 0, 0,
                                    n - (int)count + 1, n, 0, &found, rising, columns.v, n,
                                    NEW(arena, lapack_int, 2 * a.rows));
    for (size_t i = 0; i < count; i++) {
        (*values)[i] = rising[count - 1 - i];
        memcpy(matrix_row(*vectors, i), matrix_row(columns, count - 1 - i), a.rows * sizeof(double));
    }
    arena_rewind(arena, mark);
    return info == 0 && (size_t)found == count;
}

/* Scaling and squaring. Below a norm of 1/4, twelve terms of the series are exact to rounding. */
bool linalg_exponential(struct arena *arena, struct matrix a, double t, struct matrix *exponential)
{
    const double norm = vector_norm(a.v, a.rows * a.cols) * fabs(t);
    if (!isfinite(norm))
        return false;
    const int squarings = norm > 0.25 ? ilogb(norm) + 3 : 0;
    *exponential = matrix_zeros(arena, a.rows, a.rows);
    const struct arena_mark mark = arena_mark(arena);
    const struct matrix identity = matrix_identity(arena, a.rows);
    struct matrix sum = identity;
    for (int term = 12; term > 0; term--) {
        sum = matrix_product(arena, a, sum);
        matrix_scale(sum, ldexp(t, -squarings) / term);
        matrix_add(sum, 1, identity);
    }
    for (int i = 0; i < squarings; i++)
        sum = matrix_product(arena, sum, sum);
    matrix_add(*exponential, 1, sum);
    arena_rewind(arena, mark);
    return all_finite(*exponential);
}
