/* The subcommands that move data sets between files and the daemon. */
#ifndef CLIENT_KOOPCTL_LOGS_LOGS_H
#define CLIENT_KOOPCTL_LOGS_LOGS_H

#include "client/koopctl/subcommand.h"

extern const struct subcommand subcommand_data_add, subcommand_data_get;

#endif
