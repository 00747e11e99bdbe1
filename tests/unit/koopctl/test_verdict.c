#include "client/koopctl/verdict.h"
#include "proto/json.h"
#include "tests/support/runner.h"
#include "tests/support/scratch.h"

#include <string.h>

static const char SOUND[] =
    "{'model': {'eigenvalues': [0.5, -9.4], 'uncertainty': [0.01, 0.1], 'held_out_error': 0.02, 'amplitude': "
    "3,"
    "           'has_input': true, 'input_range': [-9, 8], 'predicts': true, 'dead_sensors': []},"
    " 'design': {'eigenvalues': [-1, -12], 'amplitude': 2.5, 'residual': 0.001,"
    "            'margins': {'gain': [0.3, null], 'phase': 70, 'delay': 0.5},"
    "            'validation': {'robust_above': 4.5, 'robust_below': 12, 'tried': 12, 'data_share': 1,"
    "                           'variants': 8, 'stable_variants': 8, 'u_min': -20, 'u_max': 20, 'step': "
    "0.01}}}";

/* The verdict on the sound version with one piece of it replaced. */
static struct verdict judged(const char *piece, const char *replacement)
{
    const char *at = strstr(SOUND, piece);
    ck_assert_ptr_nonnull(at);
    char *text = scratch_text("%.*s%s%s", (int)(at - SOUND), SOUND, replacement, at + strlen(piece));
    for (char *quote; (quote = strchr(text, '\''));)
        *quote = '"';
    cJSON *described = json_parse(text, strlen(text), NULL);
    ck_assert_ptr_nonnull(described);
    struct verdict verdict;
    verdict_judge(described, &verdict);
    cJSON_Delete(described);
    return verdict;
}

START_TEST(a_sound_version_is_trusted_over_a_stated_range)
{
    struct verdict verdict = judged("", "");
    ck_assert_int_eq(verdict.trust, TRUST_GOOD);
    ASSERT_CONTAINS(verdict.range, "reaches 3 from the equilibrium, with inputs from -9 to 8");
    ASSERT_CONTAINS(verdict.range, "4.5 above and 12 below");
    ASSERT_CONTAINS(judged("4.5", "12").range, "every start tried, up to 12");
}
END_TEST

START_TEST(each_weakness_is_named)
{
    static const struct {
        const char *piece, *replacement;
        enum trust trust;
        const char *words;
    } cases[] = {
        {"'held_out_error': 0.02", "'held_out_error': 0.3", TRUST_WITH_CARE, "misses 30%"},
        {"'held_out_error': 0.02", "'held_out_error': 0.8", TRUST_POOR, "misses 80%"},
        {"'held_out_error': 0.02", "'held_out_error': null", TRUST_WITH_CARE, "not been tested"},
        {"[0.01, 0.1]", "[0.6, 0.1]", TRUST_POOR, "known to ±0.6"},
        {"'dead_sensors': []", "'dead_sensors': [2, 5]", TRUST_WITH_CARE, "sensors 2, 5"},
        {"'stable_variants': 8", "'stable_variants': 7", TRUST_WITH_CARE, "unstable on 1 of 8"},
        {"'stable_variants': 8", "'stable_variants': 4", TRUST_POOR, "unstable on 4 of 8"},
        {"[0.3, null]", "[0.3, 1.05]", TRUST_POOR, "between 0.3 and 1.05"},
        {"[0.3, null]", "[0.8, null]", TRUST_WITH_CARE, "at least 0.8"},
        {"'phase': 70", "'phase': 20", TRUST_WITH_CARE, "20 degrees"},
        {"'u_max': 20", "'u_max': null", TRUST_WITH_CARE, "without limits"},
        {"'data_share': 1", "'data_share': 0.5", TRUST_WITH_CARE, "only 50%"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof cases[0]; i++) {
        struct verdict verdict = judged(cases[i].piece, cases[i].replacement);
        ck_assert_msg(verdict.trust == cases[i].trust, "%s gives trust %d", cases[i].replacement,
                      verdict.trust);
        size_t worst = 0;
        while (verdict.findings[worst].trust != verdict.trust)
            worst++;
        ASSERT_CONTAINS(verdict.findings[worst].text, cases[i].words);
    }
}
END_TEST

START_TEST(no_evidence_is_not_good_evidence)
{
    struct verdict verdict;
    verdict_judge(NULL, &verdict);
    ck_assert_int_ne(verdict.trust, TRUST_GOOD);
}
END_TEST

TESTS(a_sound_version_is_trusted_over_a_stated_range, each_weakness_is_named,
      no_evidence_is_not_good_evidence)
