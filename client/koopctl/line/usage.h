/* What koopctl says about itself, all of it from the table of subcommands. */
#ifndef CLIENT_KOOPCTL_LINE_USAGE_H
#define CLIENT_KOOPCTL_LINE_USAGE_H

#include "client/koopctl/subcommand.h"

void usage_overview(FILE *out);
void usage_subcommand(FILE *out, const struct subcommand *subcommand);

/* "koopctl data add NAME FILE... [options]", for the caller to free. */
char *usage_synopsis(const struct subcommand *subcommand);

/* "--dt STEP" or "FILE", for the caller to free. */
char *usage_label(const struct parameter *parameter);

/* The common options and every subcommand, as sections of a manual page in scdoc's markup. */
void usage_manual(FILE *out);

/* The candidates for the last of the words, one a line. The single line ":file" asks for a path. */
void usage_complete(FILE *out, const char *const *words);

#endif
