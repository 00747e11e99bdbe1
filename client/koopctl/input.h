#ifndef CLIENT_KOOPCTL_INPUT_H
#define CLIENT_KOOPCTL_INPUT_H

#include "client/koopctl/session.h"

/* The JSON in a file, or on standard input for "-". NULL after a report. */
cJSON *input_json(struct session *session, const char *path);

#endif
