/* Every parameter that a subcommand takes: its own, and those that it has in common with others. */
#ifndef CLIENT_KOOPCTL_LINE_PARAMETERS_H
#define CLIENT_KOOPCTL_LINE_PARAMETERS_H

#include "client/koopctl/subcommand.h"

/* Those that go with any subcommand, before or after its name. */
extern const struct parameter common_parameters[];

/* The index-th of a subcommand's, the common ones coming last; NULL past the end. With a NULL subcommand
 * there are only the common ones. */
const struct parameter *parameter_at(const struct subcommand *subcommand, size_t index);

/* The option that the word names, up to any "="; "--u_max" names "--u-max". NULL if there is none. */
const struct parameter *parameter_find_option(const struct subcommand *subcommand, const char *word);

/* The operand that takes the position-th word which is no option; NULL if there is none. */
const struct parameter *parameter_find_operand(const struct subcommand *subcommand, size_t position);

bool parameter_is_option(const struct parameter *parameter);
bool parameter_is_common(const struct parameter *parameter);

/* "--json" and "-h" are options; "-1" and "-" are not. */
bool word_is_option(const char *word);

#endif
