#include "server/design/verdict.h"
#include "tests/support/planted.h"
#include "tests/support/runner.h"
#include "tests/support/scratch.h"

#include <math.h>

static struct eigenpair pairs[2];
static double noise[2];
static struct model model;
static struct design design;
static struct verdict verdict;

static void make_sound(void)
{
    static double complex assigned[] = {-1, -12};
    model = *planted_diagonal(2, (double[]){0.5, -9.4});
    pairs[0] = (struct eigenpair){0.5, 0.01, NAN};
    pairs[1] = (struct eigenpair){-9.4, 0.1, NAN};
    noise[0] = noise[1] = 0.01;
    model.eigenpairs = pairs;
    model.noise.sensor = noise;
    model.reading_low = -2.2;
    model.reading_high = 5.8;
    model.evidence = (struct model_evidence){
        .samples = 2000, .held_out_error = 0.02, .held_out_rms = 0.05, .input_low = {-9}, .input_high = {8}};
    design = (struct design){
        .eigenvalues = assigned,
        .amplitude = 2.5,
        .margins = {.gain_low = 0.3, .gain_high = INFINITY, .phase = 70, .delay = 0.5, .crossover = 2},
        .validation = {.robust_above = 4.5,
                       .robust_below = 12,
                       .tried = 12,
                       .data_share = 1,
                       .variants = 8,
                       .stable_variants = 8,
                       .rivals = 2,
                       .stable_rivals = 2,
                       .u_min = {-20},
                       .u_max = {20},
                       .step = 0.01}};
}

/* The first of the worst findings. */
static const char *verdict_reason(const struct verdict *judged)
{
    const struct finding *finding = judged->findings;
    while (finding->trust != judged->trust)
        finding++;
    return finding->text;
}

/* Judges the version as the test has changed it, and makes it sound again. */
static void expect(enum trust trust, const char *words)
{
    verdict_judge(&model, &design, &verdict);
    ASSERT_CONTAINS(verdict_reason(&verdict), words);
    ck_assert_int_eq(verdict.trust, trust);
    make_sound();
}

START_TEST(a_sound_version_is_trusted_over_a_range_on_each_side)
{
    make_sound();
    expect(TRUST_GOOD, "misses 2%");
    ASSERT_CONTAINS(verdict.range, "5.8 above and 2.2 below the equilibrium, with inputs from -9 to 8");
    ASSERT_CONTAINS(verdict.range, "4.5 above and 12 below");
    design.validation.robust_above = 12;
    expect(TRUST_GOOD, "");
    ASSERT_CONTAINS(verdict.range, "every start tried, up to 12");
}
END_TEST

START_TEST(each_weakness_is_named)
{
    const struct {
        double *figure, value;
        enum trust trust;
        const char *words;
    } cases[] = {
        {&model.evidence.held_out_error, 0.17, TRUST_WITH_CARE, "misses 17%"},
        {&model.evidence.held_out_error, 0.8, TRUST_WITH_CARE, "misses 80%"},
        {&model.evidence.feedback_share, 0.97, TRUST_WITH_CARE, "All but 3% of the input"},
        {&model.evidence.feedback_share, 0.9, TRUST_GOOD, ""},
        {&model.evidence.transients, 2.2, TRUST_WITH_CARE, "so few transients"},
        {&model.evidence.transients, 4, TRUST_GOOD, ""},
        {&model.evidence.held_out_error, NAN, TRUST_WITH_CARE, "not been tested"},
        {&pairs[0].uncertainty, 0.6, TRUST_WITH_CARE, "known to ±0.6"},
        {&noise[1], INFINITY, TRUST_WITH_CARE, "sensor 2,"},
        {&design.margins.gain_high, 1.05, TRUST_POOR, "between 0.3 and 1.05"},
        {&design.margins.gain_low, 0.8, TRUST_WITH_CARE, "at least 0.8"},
        {&design.margins.phase, 20, TRUST_WITH_CARE, "20 degrees"},
        {&design.margins.delay, 0.005, TRUST_WITH_CARE, "(0 ticks)"},
        {design.validation.u_max, INFINITY, TRUST_WITH_CARE, "without limits"},
        {&design.validation.data_share, 0.5, TRUST_WITH_CARE, "only 50%"},
    };
    make_sound();
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        *cases[i].figure = cases[i].value;
        expect(cases[i].trust, cases[i].words);
    }
    for (int worse = 0; worse < 2; worse++) { /* a stable rig's model may miss more */
        pairs[0].value = -0.5;
        model.evidence.held_out_error = worse ? 0.3 : 0.17;
        expect(worse ? TRUST_WITH_CARE : TRUST_GOOD, worse ? "misses 30%" : "misses 17%");
    }
    model.evidence.transients = 4;
    model.hidden = 1;
    expect(TRUST_WITH_CARE, "so few transients");
    pairs[1] = (struct eigenpair){-0.1, 0.2, NAN};
    expect(TRUST_WITH_CARE, "whether a mode grows");
    design.validation.stable_rivals = 0;
    expect(TRUST_POOR, "fails on 2 of 2");
    design.validation.stable_variants = 7;
    expect(TRUST_WITH_CARE, "unstable on 1 of 8");
    design.validation.stable_variants = 7;
    design.validation.stable_rivals = 1;
    expect(TRUST_POOR, "fails on 1 of 2");
    design.validation.stable_variants = 4;
    expect(TRUST_POOR, "unstable on 4 of 8");
    design.validation.stable_rivals = 1;
    expect(TRUST_WITH_CARE, "whose steps last about 0.5");
    ck_assert(verdict.wants_data);
}
END_TEST

START_TEST(a_vague_model_is_poor_unless_its_law_holds_on_all_that_fit)
{
    make_sound();
    for (int doubted = 0; doubted < 2; doubted++) {
        const enum trust trust = doubted ? TRUST_POOR : TRUST_WITH_CARE;
        design.validation.stable_rivals -= doubted;
        model.evidence.held_out_error = 0.8;
        expect(trust, "misses 80%");
        design.validation.stable_variants -= doubted;
        pairs[0].uncertainty = 0.6;
        expect(trust, "known to ±0.6");
    }
    design.validation.stable_rivals = 1;
    model.evidence.held_out_error = 0.8;
    model.evidence.held_out_rms = noise[0];
    expect(TRUST_WITH_CARE, "misses 80%");
}
END_TEST

/* How far the law reaches is a matter of the limits, and no doubt about the data. */
START_TEST(five_doubts_about_the_data_make_a_version_poor)
{
    make_sound();
    for (int fifth = 0; fifth < 2; fifth++) {
        model.evidence.held_out_error = 0.3;
        pairs[0].uncertainty = 0.2;
        model.evidence.simplified = true;
        design.validation.stable_variants = 7;
        design.validation.data_share = 0.5;
        model.evidence.transients = fifth ? 2 : 20;
        expect(fifth ? TRUST_POOR : TRUST_WITH_CARE, fifth ? "5 separate doubts" : "misses 30%");
    }
}
END_TEST

/* An imported document can claim any mix of them. */
START_TEST(there_is_room_for_every_finding_at_once)
{
    make_sound();
    model.evidence.held_out_error = 0.3;
    model.evidence.transients = 2;
    model.evidence.simplified = true;
    model.has_input = false;
    model.output.rows = 0;
    noise[1] = INFINITY;
    pairs[0].uncertainty = 0.4;
    design.residual = 0.3;
    design.performance.settling_time = design.validation.u_max[0] = INFINITY;
    design.validation.data_share = 0.5;
    verdict_judge(&model, &design, &verdict);
    ck_assert_uint_eq(verdict.count, MAX_FINDINGS);
}
END_TEST

START_TEST(rivals_must_agree_on_the_unstable_modes)
{
    const struct {
        double first, second;
        enum trust trust;
        const char *words;
    } cases[] = {
        {0.7, -3, TRUST_GOOD, ""},
        {0.5, 0.01, TRUST_GOOD, ""}, /* too slow to show in the data */
        {-0.2, -9, TRUST_WITH_CARE, "at the rate 0.5. To decide"},
        {4, 0.25, TRUST_WITH_CARE, "whose steps last 4"},
    };
    make_sound();
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct model rival = model;
        rival.eigenpairs = (struct eigenpair[]){{.value = cases[i].first}, {.value = cases[i].second}};
        model.rivals = &rival;
        model.rival_count = 1;
        expect(cases[i].trust, cases[i].words);
    }
}
END_TEST

TESTS(a_sound_version_is_trusted_over_a_range_on_each_side, each_weakness_is_named,
      a_vague_model_is_poor_unless_its_law_holds_on_all_that_fit,
      five_doubts_about_the_data_make_a_version_poor, there_is_room_for_every_finding_at_once,
      rivals_must_agree_on_the_unstable_modes)
