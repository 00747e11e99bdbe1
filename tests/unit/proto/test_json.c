#include "proto/json.h"
#include "proto/limits.h"
#include "server/math/random.h"
#include "tests/support/runner.h"
#include "tests/support/scratch.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

static cJSON *parsed(const char *text)
{
    return scratch_keep(json_parse(text, strlen(text), NULL));
}

static const char *printed(cJSON *item)
{
    return scratch_keep(json_print(scratch_keep(item)));
}

START_TEST(refuses_what_cjson_would_accept)
{
    static const char *const texts[] = {"",
                                        "{} x",
                                        "01",
                                        "1.",
                                        "-",
                                        "1e",
                                        "+1",
                                        ".5",
                                        "NaN",
                                        "-Infinity",
                                        "[1,]",
                                        "{\"a\":1,}",
                                        "{a:1}",
                                        "[1 2]",
                                        "nul",
                                        "\"a\nb\"",
                                        "\"\\u0000\"",
                                        "\"\\uZZZZ\"",
                                        "\"\\ud800\"",
                                        "\"\\udc00\"",
                                        "\"\\x\"",
                                        "\"\\",
                                        "\"open",
                                        "\"\xff\"",
                                        "\"\xc0\x80\"",
                                        "\"\xed\xa0\x80\"",
                                        "\"\xf4\x90\x80\x80\"",
                                        "\"\xe2\x82",
                                        "\xef\xbb\xbf{}",
                                        "{\"a\":1,\"a\":2}",
                                        "[{\"a\":{\"b\":1,\"\\u0062\":2}}]"};
    for (size_t i = 0; i < sizeof texts / sizeof *texts; i++) {
        struct json_error error;
        ck_assert_msg(!json_parse(texts[i], strlen(texts[i]), &error), "accepted %s", texts[i]);
        ck_assert(*error.message && !error.too_large);
    }
    ck_assert_ptr_null(json_parse("{}\0", 3, NULL));
}
END_TEST

START_TEST(reads_by_length_and_prints_the_same_text)
{
    const char *text =
        "{\"a\":[1,-0.5,null,true,false,{}],\"b\":\"\\\"\\\\\\n\\u001b \xc3\xa9\xf0\x9f\x98\x80\",\"c\":[]}";
    ck_assert_str_eq(printed(json_parse(scratch_text("%s and more", text), strlen(text), NULL)), text);
    ck_assert_str_eq(cJSON_GetStringValue(parsed(" \"\\ud83d\\ude00\"\r\n")), "\xf0\x9f\x98\x80");
    ck_assert_str_eq(scratch_keep(json_print_pretty(parsed("{\"a\":[[1,2],[]]}"))),
                     "{\n  \"a\": [\n    [1, 2],\n    []\n  ]\n}");
}
END_TEST

static bool is_too_large(const char *open, const char *item, const char *close, size_t count)
{
    char *text = scratch_keep(malloc(count * (strlen(open) + strlen(item) + strlen(close)) + 4)), *at = text;
    *at++ = '[';
    for (size_t i = 0; i < count; i++)
        at = stpcpy(stpcpy(at, open), item);
    *at++ = '0';
    for (size_t i = 0; i < count; i++)
        at = stpcpy(at, close);
    *at++ = ']';
    struct json_error error;
    cJSON *root = json_parse(text, (size_t)(at - text), &error);
    ck_assert(root || error.too_large);
    cJSON_Delete(root);
    return error.too_large;
}

START_TEST(holds_text_to_the_limits)
{
    ck_assert(!is_too_large("[", "", "]", LIMIT_JSON_DEPTH - 1));
    ck_assert(is_too_large("[", "", "]", LIMIT_JSON_DEPTH));
    ck_assert(is_too_large("", "0,", "", LIMIT_JSON_VALUES));
    ck_assert(is_too_large("", "1", "", 70));
}
END_TEST

static void assert_exact(double value)
{
    char text[JSON_NUMBER_SIZE];
    cJSON *back = json_parse(text, json_format_number(value, text), NULL);
    if (!back || back->valuedouble != value || signbit(back->valuedouble) != signbit(value))
        ck_abort_msg("%a was printed as %s", value, text);
    cJSON_Delete(back);
}

START_TEST(every_double_comes_back_exactly)
{
    const double hard[] = {0.1 + 0.2, 0x1p53 - 1, DBL_MAX, DBL_MIN,           5e-324,
                           -0.0,      1e15,       1e-5,    999999999999999.9, 1e23};
    for (size_t i = 0; i < sizeof hard / sizeof *hard; i++)
        assert_exact(hard[i]);
    struct random random = {1};
    for (int i = 0; i < 10000; i++) {
        assert_exact(ldexp(random_uniform(&random, -1, 1), (int)(random_bits(&random) % 2040) - 1020));
        assert_exact(random_normal(&random));
        assert_exact(round(1e6 * random_normal(&random)) / pow(10, i % 12));
    }
    ck_assert_str_eq(printed(json_numbers((double[]){0.1, -23.15, 300, 0.00025, 1e-9, NAN, INFINITY}, 7)),
                     "[0.1,-23.15,300,0.00025,1e-09,null,null]");
}
END_TEST

START_TEST(prints_only_valid_and_harmless_text)
{
    ck_assert_str_eq(printed(cJSON_CreateString("a\xff\x7f\xc2\x9b\xe2\x82")),
                     "\"a\\ufffd\\u007f\\u009b\\ufffd\\ufffd\"");
}
END_TEST

START_TEST(getters_check_type_range_and_count)
{
    double values[3];
    int64_t whole;
    ck_assert(!json_as_number(parsed("1e999"), values) && !json_as_number(parsed("\"1\""), values) &&
              !json_as_number(NULL, values));
    ck_assert(!json_as_integer(parsed("1.9"), 0, 9, &whole) && !json_as_integer(parsed("10"), 0, 9, &whole));
    ck_assert(!json_as_integer(parsed("9007199254740993"), 0, INT64_MAX, &whole));
    ck_assert(json_as_integer(parsed("5e9"), 0, INT64_MAX, &whole) && whole == 5000000000);
    ck_assert(!json_as_numbers(parsed("[1,null]"), 2, values) &&
              !json_as_numbers(parsed("[1,2]"), 1, values) && !json_as_numbers(parsed("[1,2]"), 3, values));
    ck_assert(json_as_readings(parsed("[1,null]"), 2, values) && values[0] == 1 && isnan(values[1]));
    ck_assert_ptr_null(json_get(parsed("{\"CMD\":1}"), "cmd"));
}
END_TEST

START_TEST(packs_as_standard_base64)
{
    const double values[] = {1, -2.5, 1e300, 0, 7};
    ck_assert_str_eq(printed(json_packed(values, 1)), "\"AAAAAAAA8D8=\"");
    ck_assert_str_eq(printed(json_packed(values, 2)), "\"AAAAAAAA8D8AAAAAAAAEwA==\"");
    double back[5] = {0};
    for (size_t count = 0; count <= 5; count++) {
        ck_assert(json_as_packed(scratch_keep(json_packed(values, count)), count, back));
        ck_assert_int_eq(memcmp((const void *)back, (const void *)values, count * sizeof *back), 0);
    }
    const char *const wrong[] = {"\"AAAAAAAA8D8\"",  "\"AAAAAAAA8D8A\"", "\"AAAA AAA8D8=\"",
                                 "\"AAAAAAAA8D==\"", "\"AAAA\"",         "[1]"};
    for (size_t i = 0; i < sizeof wrong / sizeof *wrong; i++)
        ck_assert_msg(!json_as_packed(parsed(wrong[i]), 1, back), "accepted %s", wrong[i]);
}
END_TEST

TESTS(refuses_what_cjson_would_accept, reads_by_length_and_prints_the_same_text, holds_text_to_the_limits,
      every_double_comes_back_exactly, prints_only_valid_and_harmless_text,
      getters_check_type_range_and_count, packs_as_standard_base64)
