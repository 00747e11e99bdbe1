/* tests/browser checks what the page shows. */
#include "client/koopctl/view/report.h"
#include "tests/support/runner.h"
#include "tests/support/trained.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static void assert_whole_page(const cJSON *described, const char *spoiled)
{
    char *page;
    size_t size;
    FILE *out = open_memstream(&page, &size);
    report_write(out, described);
    fclose(out);
    ck_assert_msg(strstr(page, "</html>") && !strstr(page, "{{") && !strstr(page, "<b>"), "with an odd %s",
                  spoiled);
    free(page);
}

/* A daemon of another release may leave out or change any field. Each gets one odd value, in turn. */
static void spoil_each_field(const cJSON *described, cJSON *object, size_t *turn)
{
    static const char *const odd[] = {"null",   "\"<b>\"", "[]", "[[1e308, -1e308], null, {}]",
                                      "-1e308", "{}",      "0"};
    for (cJSON *field = object->child; field; field = field->next) {
        const char *text = odd[++*turn % (sizeof odd / sizeof *odd)];
        cJSON *value = json_parse(text, strlen(text), NULL);
        const cJSON saved = *field;
        field->type = value->type;
        field->child = value->child;
        field->valuestring = value->valuestring;
        field->valuedouble = value->valuedouble;
        assert_whole_page(described, field->string);
        *field = saved;
        cJSON_Delete(value);
        if (cJSON_IsObject(field))
            spoil_each_field(described, field, turn);
    }
}

START_TEST(writes_a_page_where_it_is_told)
{
    struct koopd *daemon = trained_start();
    ck_assert_int_eq(chdir(scratch_path("")), 0);
    ASSERT_CONTAINS(MUST_RUN("koopctl", "report")->out, "koopd-version-1.html");
    ck_assert(strcmp(MUST_RUN("koopctl", "report", "1", "--output", "-")->out,
                     scratch_read("koopd-version-1.html")) == 0);
    program_expect(RUN("koopctl", "report", "--output", "no/such/folder.html"), 4);

    scratch_write("kept.html", "kept");
    program_expect(RUN("koopctl", "report", "9", "--output", "kept.html"), 1);
    ck_assert_str_eq(scratch_read("kept.html"), "kept");

    cJSON *described = cJSON_Duplicate(koopd_must(daemon, "{'cmd': 'describe'}"), true);
    spoil_each_field(described, described, &(size_t){0});
    cJSON_Delete(described);
    koopd_stop(daemon);
}

TESTS(writes_a_page_where_it_is_told)
