/* The command socket: it hands requests to the service, and their replies to whoever asked.
 *
 * The command thread commits to the disk, and a disk can stall. So whenever that thread has been away for a
 * moment, a deputy takes the requests in. It only queues them, but for a `mode off` it also halts the loop,
 * until the command thread gets to that request.
 */
#ifndef SERVER_SERVICE_NET_DESK_H
#define SERVER_SERVICE_NET_DESK_H

#include "server/service/net/gate.h"
#include "server/service/service.h"

#include <pthread.h>
#include <stdatomic.h>

/* Starts zeroed. It must outlive the gate, whose thread counts `unsent` down. */
struct desk {
    struct gate *gate;
    struct service *service;
    atomic_size_t unsent; /* bytes of large replies that their clients have not taken yet */

    pthread_mutex_t mutex; /* for the rest of this group */
    void *socket;
    struct call *first, *last; /* the deputy's backlog */
    size_t calls, bytes;
    bool closing;

    int timer; /* runs while the command thread is away */
    pthread_t deputy;
    bool has_deputy;
};

bool desk_open(struct desk *desk, struct gate *gate, struct service *service, struct fault *fault);

/* As zmq_poll(). The first source is filled in here, and says whether a request is waiting. */
void desk_poll(struct desk *desk, zmq_pollitem_t *sources, int count, long milliseconds);

/* Takes one request, if there is one. */
void desk_serve(struct desk *desk);

/* Sends the deputy home, and takes all that it has queued. */
void desk_serve_backlog(struct desk *desk);

void desk_close(struct desk *desk);

#endif
