#include "server/math/polynomial.h"
#include "server/math/random.h"
#include "tests/support/runner.h"

static struct arena arena;

START_TEST(a_graded_basis_has_the_right_terms)
{
    ck_assert_uint_eq(monomials_graded(&arena, 3, NULL, 4)->terms, 35); /* C(3 + 4, 4) */
    ck_assert_uint_eq(monomials_graded(&arena, 3, NULL, 0)->terms, 1);
    /* 1, a, b, c, a^2, ab, a^3: c comes in whatever its grade */
    const struct monomials *basis = monomials_graded(&arena, 3, (double[]){1, 2, 9}, 3);
    ck_assert_uint_eq(basis->terms, 7);
    ck_assert_uint_eq(monomials_find(basis, (uint8_t[]){0, 0, 1}), 3);
    ck_assert_uint_eq(monomials_find(basis, (uint8_t[]){0, 2, 0}), basis->terms);
    ck_assert_ptr_null(monomials_graded(&arena, MAX_VARIABLES, NULL, 5));
}
END_TEST

START_TEST(a_listed_basis_must_hold_every_divisor_once)
{
    ck_assert_ptr_nonnull(monomials_listed(&arena, 1, 3, (uint8_t[]){0, 1, 2}));
    ck_assert_ptr_null(monomials_listed(&arena, 1, 2, (uint8_t[]){0, 2}));
    ck_assert_ptr_null(monomials_listed(&arena, 1, 3, (uint8_t[]){0, 1, 1}));
    ck_assert_ptr_null(monomials_listed(&arena, 1, 1, (uint8_t[]){1}));
}
END_TEST

/* p = 5 + 2 a^2 b at (3, -2). */
START_TEST(value_and_slopes_by_hand)
{
    const struct polynomial p = polynomial_zeros(&arena, monomials_graded(&arena, 2, NULL, 3), 1);
    p.coefficients.v[0] = 5;
    p.coefficients.v[monomials_find(p.basis, (uint8_t[]){2, 1})] = 2;
    const double w[] = {3, -2};
    double value, slopes[2] = {0}, values[10], rates[10];
    polynomial_evaluate(p, w, &value);
    polynomial_add_jacobian(p, w, 1, slopes);
    monomials_evaluate(p.basis, w, values);
    monomials_along(p.basis, values, (double[]){1, 10}, rates);
    ck_assert(value == -31 && slopes[0] == -24 && slopes[1] == 18);
    ck_assert_double_eq(vector_dot(p.coefficients.v, rates, 10), 156);
}
END_TEST

START_TEST(a_shifted_polynomial_takes_the_same_values)
{
    struct random random = {1};
    const struct polynomial p =
        polynomial_zeros(&arena, monomials_graded(&arena, 3, (double[]){1, 1.5, 2}, 5), 1);
    for (size_t t = 0; t < p.basis->terms; t++)
        p.coefficients.v[t] = random_normal(&random);
    double at_sum, shifted;
    polynomial_evaluate(p, (double[]){1.5, -0.25, 1}, &at_sum);
    polynomial_evaluate(polynomial_shifted(&arena, p, (double[]){1, -1, 2}), (double[]){0.5, 0.75, -1},
                        &shifted);
    ck_assert_double_eq_tol(shifted, at_sum, 1e-12);
}
END_TEST

TESTS(a_graded_basis_has_the_right_terms, a_listed_basis_must_hold_every_divisor_once,
      value_and_slopes_by_hand, a_shifted_polynomial_takes_the_same_values)
