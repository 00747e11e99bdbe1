#ifndef CLIENT_KOOPCTL_COMMISSION_COMMISSION_H
#define CLIENT_KOOPCTL_COMMISSION_COMMISSION_H

#include "client/koopctl/subcommand.h"

extern const struct subcommand subcommand_commission;

#endif
