#include "client/koopctl/arguments.h"
#include "client/koopctl/commands/commands.h"
#include "client/koopctl/input.h"
#include "client/koopctl/layout.h"
#include "client/koopctl/line/usage.h"
#include "client/koopctl/memory.h"
#include "client/koopctl/phrase.h"
#include "client/koopctl/subcommands.h"
#include "client/koopctl/text.h"
#include "proto/json.h"

#include <stdlib.h>
#include <string.h>

static struct phrase change_words(const cJSON *change)
{
    struct phrase words = {""};
    const cJSON *member;
    cJSON_ArrayForEach (member, change)
        phrase_add(&words, "%s%s %s", *words.text ? "; " : "", member->string ? member->string : "",
                   phrase_value(member).text);
    return words;
}

static void show_audit(FILE *out, const cJSON *reply)
{
    struct table table = {0};
    table_add(&table, "ENTRY", "WHEN", "WHO", "WHAT", "");
    const cJSON *entry;
    cJSON_ArrayForEach (entry, json_get(reply, "entries"))
        table_add(&table, phrase_value(json_get(entry, "number")).text,
                  phrase_date(number_at(entry, "time")).text, json_string_or(entry, "by", ""),
                  json_string_or(entry, "cmd", ""), change_words(json_get(entry, "change")).text);
    table_print(out, &table, 0);
}

const struct subcommand subcommand_audit = {
    .name = "audit",
    .summary = "Show who changed what, and every trip",
    .parameters = PARAMETERS(
        {"--count", VALUE_INTEGER, "N", "how many entries", "count", OPTIONAL},
        {"--after", VALUE_INTEGER, "ENTRY", "those after this one (default: the newest)", "after", OPTIONAL}),
    .examples = EXAMPLES({"audit --count 5", "See the last five changes"}),
    .command = "audit",
    .show = show_audit,
};

static void show_indented(FILE *out, const cJSON *reply)
{
    char *text = memory_must(json_print_pretty(reply)), *rest;
    for (char *line = strtok_r(text, "\n", &rest); line; line = strtok_r(NULL, "\n", &rest))
        text_line(out, "%s", line);
    free(text);
}

static bool run_raw(struct session *session, const struct arguments *arguments)
{
    const char *given = arguments_text(arguments, "REQUEST", "-");
    bool in_file = given[strspn(given, " \t\n")] != '{';
    struct json_error error;
    cJSON *request = in_file ? input_json(session, given) : json_parse(given, strlen(given), &error);
    if (!request)
        return !in_file &&
               session_fail(session, EXIT_USAGE, "the request is not valid JSON: %s", error.message);
    return session_finish(session, session_try(session, request), show_indented);
}

const struct subcommand subcommand_raw = {
    .name = "raw",
    .summary = "Send any request as JSON, and print the reply",
    .description = "`koopctl help --daemon` lists the commands and fields that the daemon takes.",
    .parameters = PARAMETERS({"REQUEST", VALUE_FILE, NULL,
                              "a JSON object, or a file with one; - is standard input", NULL, REQUIRED}),
    .examples = EXAMPLES({"raw '{\"cmd\": \"status\", \"id\": 7}'", "Send a request as it stands"},
                         {"raw request.json", "Send the one in a file"}),
    .slow = true,
    .run = run_raw,
};

static void show_fields(FILE *out, const cJSON *fields, const char *parent)
{
    const cJSON *field;
    cJSON_ArrayForEach (field, fields) {
        char *name = text_format("%s%s%s", parent, *parent ? "." : "", json_string_or(field, "name", ""));
        char *line = text_format("%s (%s%s): %s", name, json_string_or(field, "type", ""),
                                 json_bool_or(field, "required", false) ? ", required" : "",
                                 json_string_or(field, "help", ""));
        fputs("    ", out);
        text_wrap(out, 4, 8, line);
        show_fields(out, json_get(field, "fields"), name);
        free(name);
        free(line);
    }
}

static void show_commands(FILE *out, const cJSON *reply)
{
    const cJSON *command;
    cJSON_ArrayForEach (command, json_get(reply, "commands")) {
        layout_paragraph(out, "%s: %s", json_string_or(command, "name", ""),
                         json_string_or(command, "help", ""));
        show_fields(out, json_get(command, "fields"), "");
        fputc('\n', out);
    }
    fputs("Beside a command's own fields:\n", out);
    show_fields(out, json_get(reply, "common"), "");
}

static bool ask_daemon(struct session *session, const struct arguments *arguments, const char *const *words)
{
    cJSON *request = arguments_request(arguments);
    if (words[0]) {
        char *name = text_format("%s%s%s", words[0], words[1] ? "." : "", words[1] ? words[1] : "");
        json_set_string(request, "command", name);
        free(name);
    }
    return session_finish(session, session_try(session, request), show_commands);
}

static bool run_help(struct session *session, const struct arguments *arguments)
{
    const cJSON *named = arguments_value(arguments, "SUBCOMMAND");
    const char *words[] = {cJSON_GetStringValue(cJSON_GetArrayItem(named, 0)),
                           cJSON_GetStringValue(cJSON_GetArrayItem(named, 1))};
    if (session->json || arguments_has(arguments, "--daemon"))
        return ask_daemon(session, arguments, words);
    if (!words[0]) {
        usage_overview(stdout);
        return true;
    }
    size_t used;
    const struct subcommand *subcommand = subcommands_find(words, &used);
    if (subcommand) {
        usage_subcommand(stdout, subcommand);
        return true;
    }
    char *problem = subcommands_unknown(words[0]);
    session_report(session, EXIT_USAGE, "%s", problem);
    free(problem);
    return false;
}

const struct subcommand subcommand_help = {
    .name = "help",
    .summary = "Explain a subcommand, or the daemon's own commands",
    .parameters =
        PARAMETERS({"SUBCOMMAND", VALUE_TEXT, NULL, "which one (default: list them all)", NULL, REPEATED},
                   {"--daemon", VALUE_SWITCH, NULL,
                    "ask the daemon for its commands and their fields, as --json also does", NULL, OPTIONAL}),
    .examples = EXAMPLES({"help record start", "The same as koopctl record start --help"},
                         {"help --daemon train", "See the fields of the request train"}),
    .command = "help",
    .builds = "command",
    .run = run_help,
};
