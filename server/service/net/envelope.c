#include "server/service/net/envelope.h"

#include <errno.h>

bool envelope_receive(struct envelope *envelope, zmq_msg_t *body, void *socket, int flags)
{
    envelope->count = 0;
    for (;;) {
        if (zmq_msg_recv(body, socket, flags) < 0) {
            const int error = errno;
            if (error == EINTR)
                continue;
            envelope_discard(envelope);
            errno = error;
            return false;
        }
        if (!zmq_msg_more(body))
            return true;
        if (envelope->count < ENVELOPE_FRAMES) {
            zmq_msg_t *frame = &envelope->frames[envelope->count++];
            zmq_msg_init(frame);
            zmq_msg_move(frame, body);
        }
    }
}

void envelope_send(struct envelope *envelope, zmq_msg_t *body, void *socket)
{
    for (size_t i = 0; i < envelope->count; i++)
        zmq_msg_send(&envelope->frames[i], socket, ZMQ_SNDMORE | ZMQ_DONTWAIT);
    zmq_msg_send(body, socket, ZMQ_DONTWAIT);
    zmq_msg_close(body);
    envelope_discard(envelope);
}

void envelope_discard(struct envelope *envelope)
{
    while (envelope->count)
        zmq_msg_close(&envelope->frames[--envelope->count]);
}
