#include "client/koopctl/view/template.h"
#include "proto/json.h"
#include "tests/support/runner.h"

#include <string.h>

static const char VALUES[] =
    "{\"name\": \"<b>{{zero}}\", \"zero\": 0, \"none\": null, \"empty\": [], \"count\": 123456,"
    " \"list\": [{\"x\": -0.123456}, {\"x\": [1, 2]}]}";

static void write_count(FILE *out, const cJSON *values)
{
    fprintf(out, "%d", cJSON_GetArraySize(values));
}

static void assert_filled(const char *template, const char *expected)
{
    char text[256] = "";
    cJSON *values = json_parse(VALUES, strlen(VALUES), NULL);
    FILE *out = fmemopen(text, sizeof text, "w");
    template_fill(out, template, values, (const struct template_part[]){{"size", write_count}, {0}});
    fclose(out);
    cJSON_Delete(values);
    ck_assert_str_eq(text, expected);
}

START_TEST(writes_values)
{
    assert_filled("{{list.0.x}} {{=list.0.x}} {{%list.0.x}} {{count}}", "−0.123 −0.123456 −12% 123456");
    assert_filled("{{list.1.x}}|{{none}}|{{list.7.x}}|{{@size}}", "1, 2|–|–|6");
}

START_TEST(a_value_is_neither_markup_nor_template)
{
    assert_filled("{{name}}", "&lt;b&gt;{{zero}}");
}

START_TEST(sections_nest)
{
    assert_filled(
        "{{?zero}}a{{+zero}}b{{/}}{{+count}}c{{/}}{{/}}{{?none}}d{{?zero}}e{{/}}f{{/}}{{!empty}}g{{/}}",
        "acg");
    assert_filled("{{*list}}({{*x}}{{}};{{/}}){{/}}{{*name}}no{{/}}.", "()(1;2;).");
}

TESTS(writes_values, a_value_is_neither_markup_nor_template, sections_nest)
