/* The command socket: it hands requests to the service, and their replies to whoever asked. */
#ifndef SERVER_SERVICE_NET_DESK_H
#define SERVER_SERVICE_NET_DESK_H

#include "server/service/net/gate.h"
#include "server/service/service.h"

#include <stdatomic.h>

/* Must outlive the gate, whose thread counts down `unsent`. */
struct desk {
    struct gate *gate;
    void *socket;
    atomic_size_t unsent; /* bytes of large replies that their clients have not taken yet */
};

bool desk_open(struct desk *desk, struct gate *gate, const char *endpoint, struct fault *fault);

/* Takes one request, if there is one. */
void desk_serve(struct desk *desk, struct service *service);

void desk_close(struct desk *desk);

#endif
