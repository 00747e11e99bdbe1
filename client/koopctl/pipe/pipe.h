#ifndef CLIENT_KOOPCTL_PIPE_PIPE_H
#define CLIENT_KOOPCTL_PIPE_PIPE_H

#include "client/koopctl/subcommand.h"

extern const struct subcommand subcommand_pipe;

#endif
