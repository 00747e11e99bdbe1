/* Shell completion. */
#include "client/koopctl/line/parameters.h"
#include "client/koopctl/line/usage.h"
#include "client/koopctl/line/value.h"
#include "client/koopctl/subcommands.h"

#include <string.h>

/* What the words before the one being typed have settled. */
struct position {
    const struct subcommand *subcommand;
    const char *family;              /* the last word, if it may be the first of a subcommand's two */
    const struct parameter *awaited; /* the option whose value comes next */
    size_t operands;
};

static struct position read_position(const char *const *words)
{
    struct position at = {0};
    for (size_t used = 1; words[0] && words[1]; words += used) {
        const struct parameter *option = parameter_find_option(at.subcommand, *words);
        bool is_value = at.awaited;
        used = 1;
        at.family = NULL;
        at.awaited = option && !value_is_flag(option->kind) && !strchr(*words, '=') ? option : NULL;
        if (is_value || word_is_option(*words))
            continue;
        if (at.subcommand) {
            at.operands++;
            continue;
        }
        at.subcommand = subcommands_find((const char *const[]){words[0], words[2] ? words[1] : NULL}, &used);
        at.family = used == 1 ? *words : NULL;
    }
    return at;
}

static void offer(FILE *out, const char *typed, const char *candidate, size_t length)
{
    if (strlen(typed) <= length && strncmp(candidate, typed, strlen(typed)) == 0)
        fprintf(out, "%.*s\n", (int)length, candidate);
}

static void offer_values(FILE *out, const char *typed, const struct parameter *parameter)
{
    if (parameter->kind == VALUE_FILE)
        fputs(":file\n", out);
    const char *choices = parameter->kind == VALUE_CHOICE    ? parameter->placeholder
                          : parameter->kind == VALUE_BOOLEAN ? "yes|no"
                                                             : "";
    for (size_t length; (length = strcspn(choices, "|")); choices += length + (choices[length] == '|'))
        offer(out, typed, choices, length);
}

static void offer_options(FILE *out, const char *typed, const struct subcommand *subcommand)
{
    const struct parameter *parameter;
    for (size_t i = 0; (parameter = parameter_at(subcommand, i)); i++)
        offer(out, typed, parameter->name, strlen(parameter->name));
}

static void offer_first_words(FILE *out, const char *typed)
{
    const char *previous = "";
    const struct subcommand *subcommand;
    for (size_t i = 0; (subcommand = subcommands_at(i)); i++) {
        size_t length = strcspn(subcommand->name, " ");
        if (length != strcspn(previous, " ") || strncmp(previous, subcommand->name, length) != 0)
            offer(out, typed, subcommand->name, length);
        previous = subcommand->name;
    }
}

static void offer_second_words(FILE *out, const char *typed, const char *family)
{
    size_t length = strlen(family);
    const struct subcommand *subcommand;
    for (size_t i = 0; (subcommand = subcommands_at(i)); i++)
        if (strncmp(subcommand->name, family, length) == 0 && subcommand->name[length] == ' ')
            offer(out, typed, subcommand->name + length + 1, strlen(subcommand->name + length + 1));
}

void usage_complete(FILE *out, const char *const *words)
{
    const char *typed = "";
    for (const char *const *word = words; *word; word++)
        typed = *word;
    struct position at = read_position(words);
    const struct parameter *operand = parameter_find_operand(at.subcommand, at.operands);
    if (at.awaited)
        offer_values(out, typed, at.awaited);
    else if (typed[0] == '-')
        offer_options(out, typed, at.subcommand);
    else if (operand)
        offer_values(out, typed, operand);
    else if (at.family)
        offer_second_words(out, typed, at.family);
    else if (!at.subcommand)
        offer_first_words(out, typed);
}
