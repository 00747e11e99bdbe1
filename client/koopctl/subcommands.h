/* The table of subcommands. */
#ifndef CLIENT_KOOPCTL_SUBCOMMANDS_H
#define CLIENT_KOOPCTL_SUBCOMMANDS_H

#include "client/koopctl/subcommand.h"

struct subcommand_group {
    const char *title;
    const struct subcommand *const *members; /* ended by NULL */
};

/* In the order of the help, ended by a row without a title. */
extern const struct subcommand_group subcommand_groups[];

/* NULL past the end. */
const struct subcommand *subcommands_at(size_t index);

/* The subcommand that the first one or two words name, and how many it took. "data.add" names "data add". */
const struct subcommand *subcommands_find(const char *const *words, size_t *used);

/* What to say about a word that names none. The caller frees it. */
char *subcommands_unknown(const char *word);

#endif
