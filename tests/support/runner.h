/* The main() of every test program. A test file only lists its tests:
 *
 *     TESTS(solves_a_planted_system, refuses_a_singular_one)
 *
 * A test that needs libcheck's loops or fixtures defines add_tests() itself.
 */
#ifndef TESTS_SUPPORT_RUNNER_H
#define TESTS_SUPPORT_RUNNER_H

#include <check.h>

void add_tests(TCase *tests);

#define TESTS(...)                                                                                           \
    void add_tests(TCase *tests)                                                                             \
    {                                                                                                        \
        const TTest *const list[] = {__VA_ARGS__, NULL};                                                     \
        for (const TTest *const *test = list; *test; test++)                                                 \
            tcase_add_test(tests, *test);                                                                    \
    }

#endif
