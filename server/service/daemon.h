/* The service behind its three sockets, until a signal ends it. */
#ifndef SERVER_SERVICE_DAEMON_H
#define SERVER_SERVICE_DAEMON_H

#include "server/service/options.h"

/* `signals` is a descriptor that becomes readable when it is time to stop. False if it cannot start. */
bool daemon_run(const struct options *options, int signals, struct fault *fault);

#endif
