/* Margins, the region that settles, and the law outside its box. For w' = w + u all are known in closed form.
 */
#include "server/design/margins.h"
#include "server/math/random.h"
#include "tests/support/planted.h"
#include "tests/support/runner.h"

#include <math.h>

static struct planted_trial *limited(struct planted_trial *trial, double u_min, double u_max)
{
    trial->request.u_min[0] = u_min;
    trial->request.u_max[0] = u_max;
    return trial;
}

/* The loop gain is 3 / (s - 1). */
START_TEST(margins_match_the_closed_form)
{
    struct planted_trial *trial = TRIAL(-2);
    trial->request.step = 1e-4;
    const struct margins margins = planted_design(planted_scalar(1, 0, 1), trial)->margins;
    ck_assert_double_eq_tol(margins.gain_low, 1.0 / 3, 1e-6);
    ck_assert_double_eq_tol(margins.gain_high, 2 / 3e-4, 1);
    ck_assert_double_eq_tol(margins.crossover, sqrt(8), 1e-3);
    ck_assert_double_eq_tol(margins.phase, acos(1.0 / 3) * 180 / M_PI, 0.05);
    ck_assert_double_eq_tol(margins.delay, acos(1.0 / 3) / sqrt(8), 1e-3);
}
END_TEST

/* Two loops that do not touch, 3 / (s - 1) and 5 / (s - 3), with limits of their own. */
START_TEST(with_two_inputs_the_worse_loop_is_reported)
{
    struct model *model = planted_diagonal(2, (double[]){3, 1});
    planted_set_inputs(model, 2, (double[]){0, 1, 1, 0});
    struct planted_trial *trial = limited(TRIAL(-2, -2), -0.1, 0.1);
    trial->request.u_min[1] = -1.5;
    trial->request.step = 1e-4;
    const struct design *design = planted_design(model, trial);
    ck_assert_double_eq_tol(design->margins.gain_low, 0.6, 1e-6);
    ck_assert_double_eq_tol(design->margins.phase, acos(0.6) * 180 / M_PI, 0.05);
    ck_assert_double_eq_tol(design->validation.above, 0.49, 0.02);
    ck_assert_double_ge(design->validation.below, 1);
}
END_TEST

/* The margins come from the frequency response, and stability from powers of the sampled loop. */
START_TEST(with_a_delay_the_gain_margins_are_where_stability_ends)
{
    struct model *model = planted_diagonal(2, (double[]){1, -6});
    struct planted_trial *trial = TRIAL(-2.5, -9);
    trial->request.delay = 0.3;
    const struct design *design = planted_design(model, trial);
    const double low = design->margins.gain_low, high = design->margins.gain_high;
    ck_assert_double_lt(high, 5);
    struct problem problem;
    ck_assert(
        problem_prepare(planted_arena(), model, &trial->request, &problem, &trial->warnings, &trial->fault));
    const double factors[] = {0.98 * low, 1.02 * low, 0.98 * high, 1.02 * high};
    for (size_t v = 0; v < 4; v++) {
        planted_add_variant(model, factors[v]);
        ck_assert(margins_is_stable(planted_arena(), &problem, &model->variants[v],
                                    law_feedback(planted_arena(), &design->law)) == (v == 1 || v == 2));
    }
}
END_TEST

static void assert_just_below(double found, double bound)
{
    ck_assert_double_lt(found, bound * 1.001);
    ck_assert_double_gt(found, bound * 0.95);
}

START_TEST(reports_the_region_that_the_limits_allow)
{
    struct model *model = planted_scalar(1, 0, 5);
    planted_add_variant(model, 0.8);
    struct planted_trial *trial = limited(TRIAL(-2), -2, 3);
    const struct validation *found = &planted_design(model, trial)->validation;
    assert_just_below(found->above, 2);
    assert_just_below(found->below, 3);
    assert_just_below(found->robust_above, 1.6);
    assert_just_below(found->robust_below, 2.4);
    ck_assert_double_eq(found->data_share, 0);
    ck_assert(planted_warned(trial, "settles only from"));

    trial->request.delay = 0.5;
    model->variant_count = 0;
    assert_just_below(planted_design(model, trial)->validation.above, 2 * exp(-0.5));
}
END_TEST

START_TEST(one_barely_stable_variant_in_eight_is_only_a_warning)
{
    struct model *model = planted_scalar(1, 0, 1);
    for (size_t v = 0; v < MAX_VARIANTS; v++)
        planted_add_variant(model, v ? 1 : 0.34);
    struct planted_trial *trial = TRIAL(-2);
    const struct validation *found = &planted_design(model, trial)->validation;
    ck_assert(found->stable_variants == 7 && found->robust_above == found->tried);
    ck_assert(planted_warned(trial, "1 of 8 models"));
}
END_TEST

/* The rival has a further state, which the reading drives and no sensor shows. It is a hundred times slower
 * than the loop. */
START_TEST(a_rivals_slow_hidden_mode_need_only_shrink)
{
    for (int grows = 0; grows < 2; grows++) {
        struct model *model = planted_scalar(1, 0, 1);
        struct model *rival = PLANTED(2, 1, {DRIFT, 0, 1, {1}}, {GAIN, 0, 1, {0}}, {DRIFT, 1, 5, {1}},
                                      {DRIFT, 1, grows ? 0.02 : -0.02, {0, 1}});
        rival->sensors = rival->hidden = rival->output.rows = 1;
        model->rivals = rival;
        model->rival_count = 1;
        ck_assert_uint_eq(planted_design(model, TRIAL(-2))->validation.stable_rivals, !grows);
    }
}
END_TEST

/* Under u = -s t, w' = w + u turns back only from below s. */
START_TEST(reports_the_region_that_the_slew_allows)
{
    struct planted_trial *trial = TRIAL(-2);
    trial->request.slew[0] = 1.5;
    const double above = planted_design(planted_scalar(1, 0, 5), trial)->validation.above;
    ck_assert_double_lt(above, 1.5);
    ck_assert_double_gt(above, 0.5);
}
END_TEST

START_TEST(a_stable_plant_may_rest_on_a_limit_or_beyond_it)
{
    struct model *heater = planted_diagonal(2, (double[]){-1.0 / 600, -0.02});
    heater->step = 1;
    for (int beyond = 0; beyond < 2; beyond++) {
        struct planted_trial *trial = limited(TRIAL(-0.007, -0.025), 0.1 * beyond, 100);
        const struct validation *found = &planted_design(heater, trial)->validation;
        ck_assert(found->above >= 1 && found->below >= 1);
        ck_assert(planted_warned(trial, "outside the limits") == beyond);
    }
}
END_TEST

START_TEST(the_response_shows_the_linear_law_failing)
{
    const struct matrix trace =
        planted_design(planted_scalar(0.5, 0.5, 4), limited(TRIAL(-1), -20, 20))->response;
    ck_assert(trace.rows > 50 && trace.rows <= RESPONSE_SAMPLES);
    const double *first = matrix_row(trace, 0), *last = matrix_row(trace, trace.rows - 1);
    ck_assert_double_gt(first[RESPONSE_DEVIATION], 3);
    ck_assert_double_eq_tol(last[RESPONSE_U] / first[RESPONSE_U] / exp(-last[RESPONSE_T]), 1, 0.1);
    ck_assert_double_lt(fabs(last[RESPONSE_DEVIATION]), 0.1);
    ck_assert(isnan(last[RESPONSE_LINEAR]));
}
END_TEST

/* The cubic term makes the model believe that far out it cools by itself. */
START_TEST(far_too_hot_is_always_cooled)
{
    const struct model *model =
        PLANTED(1, 1, {DRIFT, 0, 0.5, {1}}, {DRIFT, 0, 0.5, {2}}, {DRIFT, 0, -0.1, {3}}, {GAIN, 0, 1, {0}});
    const struct law *law = &planted_design(model, limited(TRIAL(-1), -20, 20))->law;
    double before = 0;
    for (int step = -20; step < 3080; step++) {
        double w;
        model_lift(model, (double[]){pow(10, step / 10.0)}, &w);
        const double u = planted_input(law, &w);
        ck_assert(isfinite(u) && u <= before);
        ck_assert(step < 10 || (u < -20 && law_is_outside(law, &w)));
        before = u;
    }
}
END_TEST

START_TEST(small_signal_data_still_reaches_the_physical_limit)
{
    const struct law *law = &planted_design(planted_scalar(0.5, 0, 0.2), limited(TRIAL(-1), -20, 20))->law;
    const double limit = (sqrt(161) - 1) / 2;
    double w = 0.99 * limit;
    planted_run(planted_scalar(0.5, 0.5, 1), law, 20, 10, &w);
    ck_assert_double_lt(fabs(w), 0.01);
}
END_TEST

/* With two unstable modes, more gain against a limit would lose starts that the assigned one keeps. */
START_TEST(stiffening_loses_no_starts)
{
    const struct model *model = planted_diagonal(2, (double[]){8, 0.6});
    struct planted_trial *trial = limited(TRIAL(-5, -11), -1000, 1000);
    const struct law stiffened = planted_design(model, trial)->law,
                     plain = law_linear_part(planted_arena(), &stiffened);
    size_t kept = 0;
    for (int size = 5; size < 120; size += 5) {
        double a[] = {size, 0}, b[] = {0.8 * size, 0};
        planted_run(model, &plain, 1000, 4, a);
        planted_run(model, &stiffened, 1000, 4, b);
        kept += fabs(a[0]) < 0.01;
        ck_assert(!(fabs(a[0]) < 0.01) || fabs(b[0]) < 0.01);
    }
    ck_assert(kept > 5 && kept < 23);
}
END_TEST

START_TEST(the_law_is_continuous)
{
    const struct model *model =
        PLANTED(2, 2, {DRIFT, 0, 0.5, {1}}, {DRIFT, 0, 0.5, {2}}, {DRIFT, 1, -9.4, {0, 1}},
                {DRIFT, 1, 1, {1, 1}}, {GAIN, 0, 1, {0}}, {GAIN, 1, -1.4, {0}});
    const struct law *law = &planted_design(model, limited(TRIAL(-1, -12), -20, 20))->law;
    struct random random = {1};
    for (size_t round = 0; round < 200; round++) {
        const size_t edge = round % 2;
        double w[] = {random_uniform(&random, -9, 9), random_uniform(&random, -4, 4)};
        w[edge] = round & 2 ? law->high[edge] : law->low[edge];
        const double on_edge = planted_input(law, w);
        for (int side = -1; side <= 1; side += 2) {
            double beside[] = {w[0], w[1]};
            beside[edge] += side * 1e-9;
            ck_assert_double_eq_tol(planted_input(law, beside), on_edge, 1e-5);
        }
    }
}
END_TEST

TESTS(with_two_inputs_the_worse_loop_is_reported, margins_match_the_closed_form,
      with_a_delay_the_gain_margins_are_where_stability_ends, reports_the_region_that_the_limits_allow,
      one_barely_stable_variant_in_eight_is_only_a_warning, a_rivals_slow_hidden_mode_need_only_shrink,
      reports_the_region_that_the_slew_allows, a_stable_plant_may_rest_on_a_limit_or_beyond_it,
      the_response_shows_the_linear_law_failing, far_too_hot_is_always_cooled,
      small_signal_data_still_reaches_the_physical_limit, stiffening_loses_no_starts, the_law_is_continuous)
