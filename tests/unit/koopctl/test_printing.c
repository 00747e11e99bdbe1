#include "client/koopctl/layout.h"
#include "client/koopctl/output.h"
#include "client/koopctl/phrase.h"
#include "client/koopctl/text.h"
#include "proto/json.h"
#include "tests/support/runner.h"
#include "tests/support/scratch.h"

#include <glob.h>
#include <math.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

START_TEST(outside_text_cannot_steer_the_terminal)
{
    static const char *const cases[][2] = {
        {"21 °C ± 温", "21 °C ± 温"},
        {"\033]0;title\a", "\\x1b]0;title\\x07"},
        {"one\r\ntwo", "one\\x0d\\x0atwo"},
        {"\xc2\x9b"
         "2J",
         "\\xc2\\x9b2J"},
        {"\xe2\x80\xae"
         "x\xe2\x80\xac",
         "\\xe2\\x80\\xaex\\xe2\\x80\\xac"},
        {"\xb0"
         "C \xe2\x82",
         "\\xb0C \\xe2\\x82"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof cases[0]; i++)
        ck_assert_str_eq(scratch_keep(text_safe(cases[i][0])), cases[i][1]);
}
END_TEST

static struct phrase eigenvalues(const char *json)
{
    cJSON *list = json_parse(json, strlen(json), NULL);
    struct phrase phrase = phrase_eigenvalues(list);
    cJSON_Delete(list);
    return phrase;
}

START_TEST(numbers_read_well)
{
    const struct phrase phrases[] = {phrase_figure(1234.5678),
                                     phrase_figure(-0.0),
                                     phrase_figure(NAN),
                                     phrase_reading(293.151),
                                     phrase_percent(0.0123),
                                     phrase_percent(1.5),
                                     phrase_count(1234567, "sample"),
                                     phrase_count(1, "run"),
                                     phrase_seconds(2.2e-4),
                                     phrase_seconds(7500),
                                     eigenvalues("[-1, [-2, 3], [-2, -3], [0.5, -1]]")};
    const char *const expected[] = {"1235",   "0",         "unknown",           "293.15",
                                    "1.2%",   "150%",      "1,234,567 samples", "1 run",
                                    "220 µs", "2 h 5 min", "-1, -2±3i, 0.5-1i"};
    for (size_t i = 0; i < sizeof phrases / sizeof phrases[0]; i++)
        ck_assert_str_eq(phrases[i].text, expected[i]);
}
END_TEST

START_TEST(a_full_phrase_shows_that_it_was_cut)
{
    struct phrase phrase = {""};
    for (int i = 0; i < 100; i++)
        phrase_add(&phrase, "%s", "ten bytes ");
    ck_assert_str_eq(phrase.text + sizeof phrase.text - sizeof "...", "...");
}
END_TEST

START_TEST(tables_align_by_characters)
{
    char *text;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    struct table table = {0};
    table_add(&table, "±±±", "b", "");
    table_add(&table, "a", "", "\n");
    table_print(out, &table, 1);
    fclose(out);
    ck_assert_str_eq(scratch_keep(text), " ±±±  b\n a       \\x0a\n");
}
END_TEST

static size_t files_like(const char *pattern)
{
    glob_t found;
    size_t count = glob(scratch_path(pattern), 0, NULL, &found) == 0 ? found.gl_pathc : 0;
    globfree(&found);
    return count;
}

START_TEST(a_file_is_replaced_whole_or_not_at_all)
{
    struct session session = {0};
    struct output output;
    const char *path = scratch_write("kept", "old");
    ck_assert(chmod(path, 0600) == 0 && symlink(path, scratch_path("link")) == 0);
    ck_assert(output_open(&session, &output, path));
    fputs("half", output.file);
    fflush(output.file);
    ck_assert_str_eq(scratch_read(path), "old");
    output_discard(&output);
    ck_assert_str_eq(scratch_read(path), "old");

    ck_assert(output_open(&session, &output, scratch_path("link")));
    fputs("new", output.file);
    ck_assert(output_commit(&session, &output));
    ck_assert_str_eq(scratch_read(path), "new");
    struct stat file;
    ck_assert(stat(path, &file) == 0 && (file.st_mode & 0777) == 0600);
    ck_assert_uint_eq(files_like("*.part"), 0);
}
END_TEST

TESTS(outside_text_cannot_steer_the_terminal, numbers_read_well, a_full_phrase_shows_that_it_was_cut,
      tables_align_by_characters, a_file_is_replaced_whole_or_not_at_all)
