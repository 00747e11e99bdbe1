#include "client/koopctl/pipe/fields.h"
#include "client/koopctl/pipe/numeral.h"
#include "client/koopctl/pipe/pace.h"
#include "client/koopctl/pipe/stream.h"
#include "server/math/random.h"
#include "tests/support/runner.h"
#include "tests/support/scratch.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The line's numbers, or its kind. */
static const char *reading_of(const char *line, size_t expected)
{
    struct fields fields;
    enum line_kind kind = fields_read(line, expected, &fields);
    if (kind != LINE_SAMPLE)
        return kind == LINE_TEXT ? "text" : "damaged";
    const char *text = "";
    for (size_t i = 0; i < fields.count; i++)
        text = scratch_text("%s%s%g", text, i ? " " : "", fields.values[i]);
    return text;
}

START_TEST(rigs_print_in_many_ways)
{
    static const struct {
        const char *line;
        size_t expected;
        const char *reading;
    } cases[] = {
        {"  1.5\t-2   3e1 ", 0, "1.5 -2 30"},
        {"1.5, -2 ,3,", 0, "1.5 -2 3"},
        {"1,5;-2,25;3", 0, "1.5 -2.25 3"},
        {"1,5\t-2,25\t3", 0, "1.5 -2.25 3"},
        {"1,\t2,\t3", 0, "1 2 3"},
        {"1\t2.5,3", 0, "1 2.5 3"},
        {"T1:21.5,T2: 22 hot_end=23", 0, "21.5 22 23"},
        {"1,,NaN,ovf", 0, "1 nan nan nan"},
        {"1,2,", 3, "1 2 nan"},
        {"1,2,3,", 3, "1 2 3"},
        {"nan nan", 2, "nan nan"},
        {"1,2#5,3", 3, "1 nan 3"},
        {"1,0x10,3", 3, "1 nan 3"},
        {"1,1e999,3", 3, "1 nan 3"},
        {"1,2", 3, "damaged"},
        {"1,2,31,2,3", 3, "damaged"},
        {"\x1a"
         "2,2,31,2,3",
         3, "damaged"},
        {"Logger v2.1 ready", 0, "text"},
        {"Logger 2 ready", 3, "text"},
        {"3 sensors found", 0, "text"},
        {"T1,T2,T3", 3, "text"},
        {"# 1 2", 0, "text"},
        {"   ", 1, "text"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof cases[0]; i++)
        ck_assert_str_eq(scratch_text("%s: %s", cases[i].line, reading_of(cases[i].line, cases[i].expected)),
                         scratch_text("%s: %s", cases[i].line, cases[i].reading));
}
END_TEST

START_TEST(noise_never_passes_for_another_count)
{
    static const char alphabet[] = "0123456789..,,;; \t-+eT:=n\x1a\xff";
    struct random random = {1};
    size_t samples = 0, wrong = 0;
    for (int trial = 0; trial < 20000; trial++) {
        char line[24] = "";
        for (size_t length = (size_t)random_uniform(&random, 0, sizeof line - 1); length-- > 0;)
            line[length] = alphabet[(size_t)random_uniform(&random, 0, sizeof alphabet - 1)];
        struct fields fields;
        bool is_sample = fields_read(line, 3, &fields) == LINE_SAMPLE;
        samples += is_sample;
        wrong += is_sample && fields.count != 3;
    }
    ck_assert_uint_gt(samples, 100);
    ck_assert_uint_eq(wrong, 0);
}
END_TEST

START_TEST(columns_are_chosen_from_one)
{
    size_t columns[LIMIT_SENSORS];
    ck_assert_uint_eq(fields_choose("2-4,1", columns), 4);
    ck_assert_mem_eq(columns, ((size_t[]){1, 2, 3, 0}), 4 * sizeof *columns);
    const char *const bad[] = {"0", "3-2", "1,", "1-", "a", "1 2", "1-1025", "99999999999999999999999"};
    for (size_t i = 0; i < sizeof bad / sizeof bad[0]; i++)
        ck_assert_msg(fields_choose(bad[i], columns) == 0, "%s was taken", bad[i]);
}
END_TEST

/* The lines that come of these bytes, each ended by "|". */
static const char *lines_after(struct stream *stream, const int ends[2], const char *bytes, size_t size)
{
    ck_assert_int_eq(write(ends[1], bytes, size), (ssize_t)size);
    const char *lines = "";
    while (stream_fill(stream, ends[0]) > 0)
        for (const char *line; (line = stream_next(stream));)
            lines = scratch_text("%s%s|", lines, line);
    return lines;
}

START_TEST(lines_come_whole_however_the_bytes_do)
{
    int ends[2];
    ck_assert_int_eq(pipe2(ends, O_NONBLOCK), 0);
    struct stream *stream = scratch_keep(calloc(1, sizeof *stream));
    ck_assert_str_eq(lines_after(stream, ends, "1,", 2), "");
    ck_assert_str_eq(lines_after(stream, ends, "2\r", 2), "1,2|");
    ck_assert_str_eq(lines_after(stream, ends, "\n3\r4\n\n5\0006\n", 10), "3|4|5\0326|");
    char flood[4096];
    memset(flood, '7', sizeof flood);
    for (size_t sent = 0; sent <= LONGEST_LINE; sent += sizeof flood)
        ck_assert_str_eq(lines_after(stream, ends, flood, sizeof flood), "");
    ck_assert_str_eq(lines_after(stream, ends, "7\n8\n", 4), "8|");
}
END_TEST

START_TEST(an_input_is_never_rounded_past_a_limit)
{
    struct numerals whole = {.decimals = 0}, fine = {.decimals = -1};
    const double inputs[] = {9.6, 9.55, 4.6, -0.2, -2.7, -1.7};
    const char *const written[] = {"9", "9", "5", "0", "-2", "-2"};
    for (size_t i = 0; i < sizeof inputs / sizeof inputs[0]; i++)
        ck_assert_str_eq(scratch_keep(numeral_write(&whole, inputs[i])), written[i]);
    ck_assert_str_eq(scratch_keep(numeral_write(&fine, 2.0 / 3)), "0.666666666");
    ck_assert_str_eq(scratch_keep(numeral_write(&fine, 1.5e-7)), "0.00000015");
    ck_assert_str_eq(scratch_keep(numeral_write(&fine, 1200)), "1200");
}
END_TEST

START_TEST(a_stall_does_not_delay_the_next_alarm_but_a_new_pace_does)
{
    static const double gaps_and_patience[][2] = {{1, 5},  {1, 5},    {600, 5}, {1, 5},
                                                  {30, 5}, {30, 150}, {30, 150}};
    struct pace pace = {0};
    for (size_t i = 0; i < sizeof gaps_and_patience / sizeof gaps_and_patience[0]; i++) {
        pace_add(&pace, gaps_and_patience[i][0]);
        ck_assert_double_eq(pace_patience(&pace), gaps_and_patience[i][1]);
    }
}
END_TEST

TESTS(a_stall_does_not_delay_the_next_alarm_but_a_new_pace_does, an_input_is_never_rounded_past_a_limit,
      rigs_print_in_many_ways, noise_never_passes_for_another_count, columns_are_chosen_from_one,
      lines_come_whole_however_the_bytes_do)
