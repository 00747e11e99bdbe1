#ifndef CLIENT_KOOPCTL_COMMANDS_DESCRIBE_H
#define CLIENT_KOOPCTL_COMMANDS_DESCRIBE_H

#include <cjson/cJSON.h>
#include <stdio.h>

/* A new version in a few lines, from the reply of `train` or `assign`. */
void describe_briefly(FILE *out, const cJSON *reply);

#endif
