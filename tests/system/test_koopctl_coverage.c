/* koopctl's table and the daemon's must say the same. */
#include "client/koopctl/line/parameters.h"
#include "client/koopctl/subcommands.h"
#include "tests/support/koopd.h"
#include "tests/support/runner.h"

#include <string.h>

static bool stands_for(const struct subcommand *subcommand, const char *command)
{
    return subcommand->command && strcmp(subcommand->command, command) == 0;
}

static bool fills(const struct subcommand *subcommand, const char *path)
{
    const struct parameter *parameter;
    for (size_t i = 0; (parameter = parameter_at(subcommand, i)); i++)
        if (parameter->field && strcmp(parameter->field, path) == 0)
            return true;
    return subcommand->builds && strstr(scratch_text(" %s ", subcommand->builds), scratch_text(" %s ", path));
}

static bool is_filled(const char *command, const char *path)
{
    const struct subcommand *subcommand;
    for (size_t i = 0; (subcommand = subcommands_at(i)); i++)
        if (stands_for(subcommand, command) && fills(subcommand, path))
            return true;
    return false;
}

/* A field is reached as a whole, or by each of its own fields. */
static const char *unreachable(const char *command, const cJSON *fields, const char *parent)
{
    const char *list = "";
    const cJSON *field;
    cJSON_ArrayForEach (field, fields) {
        const char *path = scratch_text("%s%s", parent, reply_text(field, "name"));
        if (is_filled(command, path))
            continue;
        const char *missing = json_get(field, "fields")
                                  ? unreachable(command, json_get(field, "fields"), scratch_text("%s.", path))
                                  : scratch_text(" %s:%s", command, path);
        list = scratch_text("%s%s", list, missing);
    }
    return list;
}

static const cJSON *named(const cJSON *list, const char *name, size_t length)
{
    const cJSON *item;
    cJSON_ArrayForEach (item, list)
        if (strlen(reply_text(item, "name")) == length &&
            strncmp(reply_text(item, "name"), name, length) == 0)
            break;
    return item;
}

static bool has_field(const cJSON *fields, const char *path)
{
    size_t length = strcspn(path, ".");
    const cJSON *field = named(fields, path, length);
    return field && (!path[length] || has_field(json_get(field, "fields"), path + length + 1));
}

START_TEST(every_command_and_field_can_be_reached)
{
    const cJSON *help = koopd_must(koopd_start(), "{'cmd': 'help'}"), *command;
    ck_assert_uint_gt(json_length(json_get(help, "commands")), 20);
    const char *missing = "";
    cJSON_ArrayForEach (command, json_get(help, "commands")) {
        const char *name = reply_text(command, "name");
        size_t row = 0;
        while (subcommands_at(row) && !stands_for(subcommands_at(row), name))
            row++;
        ck_assert_msg(subcommands_at(row), "no subcommand sends %s", name);
        if (json_bool_or(command, "changes", false) && !is_filled(name, "once"))
            missing = scratch_text("%s %s:once", missing, name);
        missing = scratch_text("%s%s", missing, unreachable(name, json_get(command, "fields"), ""));
    }
    ck_assert_str_eq(missing, "");
}
END_TEST

START_TEST(every_option_names_a_field_of_the_daemon)
{
    const cJSON *help = koopd_must(koopd_start(), "{'cmd': 'help'}");
    const struct subcommand *subcommand;
    const struct parameter *parameter;
    for (size_t i = 0; (subcommand = subcommands_at(i)); i++) {
        if (!subcommand->command)
            continue;
        const cJSON *command =
            named(json_get(help, "commands"), subcommand->command, strlen(subcommand->command));
        ck_assert_msg(command, "koopd has no %s", subcommand->command);
        for (size_t j = 0; (parameter = parameter_at(subcommand, j)); j++)
            ck_assert_msg(!parameter->field || has_field(json_get(command, "fields"), parameter->field) ||
                              has_field(json_get(help, "common"), parameter->field),
                          "%s has no field %s", subcommand->command, parameter->field);
    }
}
END_TEST

TESTS(every_command_and_field_can_be_reached, every_option_names_a_field_of_the_daemon)
