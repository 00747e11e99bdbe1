#include "server/math/eigenvalues.h"
#include "server/math/linalg.h"
#include "server/math/quantile.h"
#include "server/math/random.h"
#include "tests/support/runner.h"

#include <float.h>
#include <math.h>
#include <stdint.h>

static struct arena arena;

static struct matrix random_matrix(size_t rows, size_t cols, uint64_t seed)
{
    struct random random = {seed};
    const struct matrix a = matrix_zeros(&arena, rows, cols);
    for (size_t i = 0; i < rows * cols; i++)
        a.v[i] = random_normal(&random);
    return a;
}

static void assert_same(struct matrix a, struct matrix b, double tolerance)
{
    ck_assert(a.rows == b.rows && a.cols == b.cols);
    for (size_t i = 0; i < a.rows * a.cols; i++)
        ck_assert_double_eq_tol(a.v[i], b.v[i], tolerance);
}

START_TEST(solvers_recover_a_planted_solution)
{
    const struct matrix tall = random_matrix(9, 5, 1), square = random_matrix(5, 5, 2),
                        x = random_matrix(5, 3, 3);
    const struct matrix positive = matrix_product_tn(&arena, tall, tall);
    struct matrix found;
    ck_assert(linalg_solve(&arena, square, matrix_product(&arena, square, x), &found));
    assert_same(found, x, 1e-11);
    ck_assert(linalg_solve_positive(&arena, positive, matrix_product(&arena, positive, x), &found));
    assert_same(found, x, 1e-11);
    ck_assert(linalg_least_squares(&arena, tall, matrix_product(&arena, tall, x), 1e-12, &found));
    assert_same(found, x, 1e-11);
}
END_TEST

/* The Hilbert matrix of order 8 has the condition number 1.5258e10, and its inverse's entries sum to 64. */
START_TEST(an_ill_conditioned_matrix_loses_only_what_it_must)
{
    const struct matrix hilbert = matrix_zeros(&arena, 8, 8);
    for (size_t i = 0; i < 64; i++)
        hilbert.v[i] = 1 / (1 + floor(i / 8.0) + i % 8);
    struct svd svd;
    struct matrix inverse;
    ck_assert(linalg_svd(&arena, hilbert, &svd) && linalg_inverse(&arena, hilbert, &inverse));
    ck_assert_double_eq_tol(svd.values[0] / svd.values[7], 1.5258e10, 1e6);
    double sum = 0;
    for (size_t i = 0; i < 64; i++)
        sum += inverse.v[i];
    ck_assert_double_eq_tol(sum, 64, 64 * 1.5e10 * DBL_EPSILON);
}
END_TEST

START_TEST(the_svd_multiplies_back)
{
    for (size_t rows = 3; rows <= 7; rows += 4) {
        const struct matrix a = random_matrix(rows, 5, 4);
        struct svd svd;
        ck_assert(linalg_svd(&arena, a, &svd));
        for (size_t i = 0; i < svd.u.rows * svd.count; i++)
            svd.u.v[i] *= svd.values[i % svd.count];
        assert_same(matrix_product(&arena, svd.u, svd.vt), a, 1e-13);
    }
}
END_TEST

START_TEST(the_spectrum_is_sorted_and_block_diagonalizes)
{
    const struct matrix blocks = {4, 4, (double[]){2, 0, 0, 0, 0, -1, 3, 0, 0, -3, -1, 0, 0, 0, 0, -5}};
    const struct matrix turn = random_matrix(4, 4, 5);
    struct matrix back;
    struct spectrum spectrum;
    ck_assert(linalg_inverse(&arena, turn, &back));
    const struct matrix a = matrix_product(&arena, turn, matrix_product(&arena, blocks, back));
    ck_assert(linalg_spectrum(&arena, a, &spectrum));
    ck_assert_double_lt(cabs(spectrum.values[1] - (-1 + 3 * I)), 1e-11);
    assert_same(matrix_product(&arena, spectrum.left, matrix_product(&arena, a, spectrum.right)), blocks,
                1e-10);
}
END_TEST

/* The second difference on n points has the eigenvalues 2 - 2 cos(k pi / (n + 1)). */
START_TEST(the_symmetric_spectrum_gives_the_largest_first)
{
    const struct matrix a = matrix_zeros(&arena, 9, 9);
    for (size_t i = 0; i < 9; i++) {
        AT(a, i, i ? i - 1 : 0) = -1;
        AT(a, i, i) = 2;
    }
    double *values;
    struct matrix vectors;
    ck_assert(linalg_symmetric_spectrum(&arena, a, 3, &values, &vectors));
    for (size_t k = 0; k < 3; k++) {
        ck_assert_double_eq_tol(values[k], 2 - 2 * cos((9 - k) * M_PI / 10), 1e-13);
        ck_assert_double_eq_tol(fabs(AT(vectors, k, 0)), sqrt(0.2) * sin((9 - k) * M_PI / 10), 1e-13);
    }
}
END_TEST

START_TEST(the_exponential_of_a_damped_rotation)
{
    struct matrix exponential;
    ck_assert(
        linalg_exponential(&arena, (struct matrix){2, 2, (double[]){-0.1, 7, -7, -0.1}}, 3, &exponential));
    const double c = exp(-0.3) * cos(21), s = exp(-0.3) * sin(21);
    assert_same(exponential, (struct matrix){2, 2, (double[]){c, s, -s, c}}, 1e-13);
}
END_TEST

/* One infinity makes LAPACK's SVD run for ever. */
START_TEST(what_is_not_finite_or_not_solvable_is_refused)
{
    const struct matrix a = random_matrix(5, 5, 6), b = random_matrix(5, 1, 7);
    struct matrix x;
    struct svd svd;
    struct spectrum spectrum;
    double *values;
    for (int nan = 0; nan < 2; nan++) {
        AT(a, 3, 1) = nan ? NAN : INFINITY;
        ck_assert(!linalg_svd(&arena, a, &svd) && !linalg_spectrum(&arena, a, &spectrum));
        ck_assert(!linalg_solve(&arena, a, b, &x) && !linalg_least_squares(&arena, a, b, 0, &x));
        ck_assert(!linalg_cholesky(&arena, a, &x) && !linalg_exponential(&arena, a, 1, &x));
        ck_assert(!linalg_symmetric_spectrum(&arena, a, 1, &values, &x));
    }
    ck_assert(!linalg_solve(&arena, matrix_zeros(&arena, 5, 5), b, &x));
    ck_assert(!linalg_solve_positive(&arena, matrix_zeros(&arena, 5, 5), b, &x));
}
END_TEST

START_TEST(quantiles_of_a_shuffled_range_with_ties)
{
    for (size_t rank = 0; rank <= 100; rank++) {
        double values[101];
        for (size_t i = 0; i <= 100; i++)
            values[i] = floor(i * 37 % 101 / 3.0);
        ck_assert_double_eq(quantile(values, 101, rank / 100.0), floor(rank / 3.0));
    }
    ck_assert_double_nan(quantile(NULL, 0, 0.5));
}
END_TEST

static bool ask_for_everything(struct arena *memory, void *reached, struct fault *fault)
{
    (void)fault;
    arena_alloc(memory, 1, 100);
    arena_alloc(memory, SIZE_MAX / 4, 8);
    return *(bool *)reached = true;
}

START_TEST(an_eigenvalue_shifts_to_its_nearest_or_by_what_overtakes_it)
{
    const double complex others[] = {0.1 + 5 * I, 0.1 - 5 * I, -1.02};
    ck_assert_double_eq_tol(eigenvalues_shift(-1, others, 3, 2), 0.02, 1e-12);
    ck_assert_double_eq_tol(eigenvalues_shift(-1, others, 3, 0), 1.1, 1e-12);
}
END_TEST

START_TEST(running_out_of_memory_is_a_fault)
{
    struct arena memory = {0};
    struct fault fault = {0};
    bool reached = false;
    ck_assert(!arena_guard(&memory, ask_for_everything, &reached, &fault) && !reached);
    ck_assert_int_eq(fault.code, FAULT_TOO_LARGE);
    arena_release(&memory);
    ck_assert_ptr_null(memory.newest);
}
END_TEST

TESTS(solvers_recover_a_planted_solution, an_ill_conditioned_matrix_loses_only_what_it_must,
      the_svd_multiplies_back, the_spectrum_is_sorted_and_block_diagonalizes,
      the_symmetric_spectrum_gives_the_largest_first, the_exponential_of_a_damped_rotation,
      what_is_not_finite_or_not_solvable_is_refused, quantiles_of_a_shuffled_range_with_ties,
      an_eigenvalue_shifts_to_its_nearest_or_by_what_overtakes_it, running_out_of_memory_is_a_fault)
