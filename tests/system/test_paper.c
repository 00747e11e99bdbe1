#include "tests/support/program.h"
#include "tests/support/runner.h"

#include <stdlib.h>
#include <string.h>

static const char *tool(void)
{
    return scratch_text("%s/../tools/paper", getenv("KOOP_BIN"));
}

/* The column after the published one. */
static double ours(const char *table, const char *row)
{
    enum { OURS_FROM = 62 };
    ASSERT_CONTAINS(table, row);
    return strtod(strstr(table, row) + OURS_FROM, NULL);
}

START_TEST(reproduces_the_published_numbers_and_draws_three_figures)
{
    const char *table = MUST_RUN(tool(), scratch_path(""))->out;
    ck_assert_double_eq_tol(ours(table, "first eigenvalue"), 0.51769, 0.02);
    ck_assert_double_eq_tol(ours(table, "N11"), -1.4184, 0.1);
    ck_assert_double_eq_tol(ours(table, "k2"), 63.4663, 1e-3);
    ck_assert_double_lt(ours(table, "L2 norm of the residual on +-0.2"), 1e-4);
    ck_assert_double_lt(ours(table, "the linear law"), 2.4);
    ck_assert_double_ge(ours(table, "the linearizing law"), 3.1);
    const char *const names[] = {"spectrum", "linearization", "profile"};
    for (size_t i = 0; i < 3; i++)
        ASSERT_CONTAINS(scratch_read(scratch_path(scratch_text("paper-%s.svg", names[i]))), "</svg>");
}
END_TEST

TESTS(reproduces_the_published_numbers_and_draws_three_figures)
