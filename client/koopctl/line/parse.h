/* Reads a command line against the table of subcommands. */
#ifndef CLIENT_KOOPCTL_LINE_PARSE_H
#define CLIENT_KOOPCTL_LINE_PARSE_H

#include "client/koopctl/arguments.h"

/* `words` is what follows the program's name, ended by NULL. Returns NULL, or what is wrong with the line,
 * which the caller frees. Either way the caller deletes arguments->values. */
char *line_parse(const char *const *words, struct arguments *arguments);

#endif
