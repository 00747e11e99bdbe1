#include "server/service/net/desk.h"

#include "server/service/net/endpoint.h"
#include "server/service/net/envelope.h"
#include "server/service/request.h"

#include <stdlib.h>
#include <string.h>

enum {
    LARGEST_FRAME = 8 * LIMIT_REQUEST_BYTES, /* so that a request that is merely too large gets its refusal */
    QUEUED_REQUESTS = 32,                    /* of one client */
    LARGE_REPLY = 1 << 20,
    LAST_REPLIES_MILLISECONDS = 200,
};

static const char NO_MEMORY[] =
    "{\"ok\":false,\"error\":{\"code\":\"too_large\",\"message\":\"no memory is left for "
    "the reply; ask for less, or close the clients that do not read their replies\"}}";

struct call {
    struct origin origin;
    struct desk *desk;
    struct envelope envelope;
    zmq_msg_t body;
    size_t reply_bytes;
};

bool desk_open(struct desk *desk, struct gate *gate, const char *endpoint, struct fault *fault)
{
    desk->gate = gate;
    desk->socket = gate_socket(gate, ZMQ_ROUTER, DOOR_COMMAND, fault);
    if (!desk->socket)
        return false;
    socket_limit_frames(desk->socket, LARGEST_FRAME);
    socket_set_integer(desk->socket, ZMQ_RCVHWM, QUEUED_REQUESTS);
    socket_set_integer(desk->socket, ZMQ_LINGER, LAST_REPLIES_MILLISECONDS);
    return endpoint_bind(desk->socket, "--command", endpoint, fault);
}

void desk_close(struct desk *desk)
{
    if (desk->socket)
        zmq_close(desk->socket);
}

static void reply_taken(void *reply, void *hint)
{
    struct call *call = hint;
    call->desk->unsent -= call->reply_bytes;
    free(reply);
    free(call);
}

static void send_copy(struct call *call, const char *text, size_t length)
{
    zmq_msg_t message;
    if (zmq_msg_init_size(&message, length) == 0)
        memcpy(zmq_msg_data(&message), text, length);
    else
        zmq_msg_init(&message);
    envelope_send(&call->envelope, &message, call->desk->socket);
}

/* Without a copy. ZeroMQ may free the call at any moment of the sending, so the envelope moves out first. */
static bool send_large(struct call *call, char *reply)
{
    struct desk *desk = call->desk;
    zmq_msg_t message;
    if (desk->unsent > LIMIT_WAITING_BYTES ||
        zmq_msg_init_data(&message, reply, call->reply_bytes, reply_taken, call) != 0)
        return false;
    desk->unsent += call->reply_bytes;
    struct envelope envelope = call->envelope;
    envelope_send(&envelope, &message, desk->socket);
    return true;
}

static void answer(struct origin *origin, char *reply)
{
    struct call *call = (struct call *)origin;
    zmq_msg_close(&call->body);
    call->reply_bytes = reply ? strlen(reply) : 0;
    if (call->reply_bytes >= LARGE_REPLY && send_large(call, reply))
        return;
    if (reply && call->reply_bytes < LARGE_REPLY)
        send_copy(call, reply, call->reply_bytes);
    else
        send_copy(call, NO_MEMORY, sizeof NO_MEMORY - 1);
    free(reply);
    free(call);
}

void desk_serve(struct desk *desk, struct service *service)
{
    struct call *call = malloc(sizeof *call);
    if (!call)
        return;
    zmq_msg_init(&call->body);
    if (!envelope_receive(&call->envelope, &call->body, desk->socket, ZMQ_DONTWAIT)) {
        zmq_msg_close(&call->body);
        free(call);
        return;
    }
    call->desk = desk;
    call->origin = (struct origin){.caller = gate_caller(desk->gate, &call->body),
                                   .text = zmq_msg_data(&call->body),
                                   .length = zmq_msg_size(&call->body),
                                   .answer = answer};
    request_submit(service, &call->origin);
}
