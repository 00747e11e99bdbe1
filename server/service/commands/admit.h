/* The checks that every request passes before its command runs. */
#ifndef SERVER_SERVICE_COMMANDS_ADMIT_H
#define SERVER_SERVICE_COMMANDS_ADMIT_H

#include "server/service/request.h"

/* Parses the text, and holds it to the command's row and the caller's role. Slow for a large request. */
bool admit_text(struct store *store, struct request *request);

/* Honours `once` and `expect`, then runs the command. */
bool admit_command(struct service *service, struct request *request);

#endif
