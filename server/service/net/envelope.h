/* The frames that come before a ROUTER message's body, and go back unchanged before the reply. */
#ifndef SERVER_SERVICE_NET_ENVELOPE_H
#define SERVER_SERVICE_NET_ENVELOPE_H

#include <stdbool.h>
#include <zmq.h>

enum { ENVELOPE_FRAMES = 9 }; /* the routing id, and 8 of the peer's */

struct envelope {
    size_t count;
    zmq_msg_t frames[ENVELOPE_FRAMES];
};

/* The last frame becomes `body`, which must be initialized; frames that do not fit are dropped. On failure
 * the envelope is empty, and errno says why. */
bool envelope_receive(struct envelope *envelope, zmq_msg_t *body, void *socket, int flags);

/* Never waits. It empties the envelope, and closes `body`. */
void envelope_send(struct envelope *envelope, zmq_msg_t *body, void *socket);

void envelope_discard(struct envelope *envelope);

#endif
