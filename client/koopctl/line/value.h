/* From a word on the command line to the JSON value that its parameter takes. */
#ifndef CLIENT_KOOPCTL_LINE_VALUE_H
#define CLIENT_KOOPCTL_LINE_VALUE_H

#include "client/koopctl/subcommand.h"

/* NULL if the word is no such value. */
cJSON *value_parse(const struct parameter *parameter, const char *word);

/* What the parameter takes, to finish "needs ...". */
const char *value_expected(const struct parameter *parameter);

bool value_is_flag(enum value_kind kind);

/* Whether the value may be spread over several words, as in "-1 -12". */
bool value_is_list(enum value_kind kind);

#endif
