/* The table of subcommands in scdoc's markup. */
#include "client/koopctl/line/parameters.h"
#include "client/koopctl/line/usage.h"
#include "client/koopctl/subcommands.h"

#include <stdlib.h>
#include <string.h>

/* `before` and `after` are markup; the text is not. */
static void put(FILE *out, const char *before, const char *text, const char *after)
{
    fputs(before, out);
    for (const char *c = text; *c; c++) {
        bool starts_line = c == text || c[-1] == '\n';
        if (strchr("\\*_", *c) || (starts_line && strchr("-.#[|:;`", *c)))
            fputc('\\', out);
        fputc(*c, out);
    }
    fputs(after, out);
}

static void put_parameter(FILE *out, const struct parameter *parameter)
{
    char *label = usage_label(parameter);
    put(out, "*", label, "*\n");
    put(out, "\t", parameter->help, "\n\n");
    free(label);
}

static void put_subcommand(FILE *out, const struct subcommand *subcommand)
{
    char *synopsis = usage_synopsis(subcommand);
    fprintf(out, "## %s\n\n", subcommand->name);
    put(out, "*", synopsis, "*\n\n");
    free(synopsis);
    put(out, "", subcommand->summary, ".\n\n");
    if (subcommand->description)
        put(out, "", subcommand->description, "\n\n");
    const struct parameter *parameter;
    for (size_t i = 0; (parameter = parameter_at(subcommand, i)) && !parameter_is_common(parameter); i++)
        put_parameter(out, parameter);
    for (const struct example *example = subcommand->examples; example && example->line; example++) {
        put(out, "", example->purpose, ":\n");
        put(out, "\tkoopctl ", example->line, "\n\n");
    }
}

void usage_manual(FILE *out)
{
    fputs("# COMMON OPTIONS\n\nThese go before or after the subcommand.\n\n", out);
    for (const struct parameter *parameter = common_parameters; parameter->name; parameter++)
        put_parameter(out, parameter);
    fputs("# SUBCOMMANDS\n\n", out);
    const struct subcommand *subcommand;
    for (size_t i = 0; (subcommand = subcommands_at(i)); i++)
        put_subcommand(out, subcommand);
}
