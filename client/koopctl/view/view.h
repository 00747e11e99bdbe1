/* The subcommands that show what the daemon does. None of them changes anything. */
#ifndef CLIENT_KOOPCTL_VIEW_VIEW_H
#define CLIENT_KOOPCTL_VIEW_VIEW_H

#include "client/koopctl/subcommand.h"

extern const struct subcommand subcommand_watch, subcommand_report, subcommand_dashboard;

#endif
