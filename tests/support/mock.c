#include "tests/support/mock.h"

#include "tests/support/scratch.h"

#include <check.h>
#include <stdlib.h>
#include <zmq.h>

static void *play(void *argument)
{
    struct mock *mock = argument;
    mock->script(mock);
    return NULL;
}

struct mock *mock_start(void (*script)(struct mock *mock))
{
    struct mock *mock = scratch_keep(malloc(sizeof *mock));
    *mock = (struct mock){.endpoint = scratch_text("ipc://%s", scratch_path("mock")),
                          .context = zmq_ctx_new(),
                          .script = script};
    mock->socket = zmq_socket(mock->context, ZMQ_ROUTER);
    ck_assert_int_eq(zmq_bind(mock->socket, mock->endpoint), 0);
    ck_assert_int_eq(pthread_create(&mock->thread, NULL, play, mock), 0);
    return mock;
}

void mock_finish(struct mock *mock)
{
    pthread_join(mock->thread, NULL);
    if (mock->socket)
        zmq_close(mock->socket);
    zmq_ctx_term(mock->context);
}

const struct mock_request *mock_take(struct mock *mock)
{
    if (mock->count == sizeof mock->requests / sizeof *mock->requests)
        abort();
    struct mock_request *request = &mock->requests[mock->count++];
    zmq_msg_t body;
    zmq_msg_init(&body);
    request->id_size = zmq_recv(mock->socket, request->id, sizeof request->id, 0);
    zmq_recv(mock->socket, request->ticket, sizeof request->ticket, 0);
    request->size = zmq_msg_recv(&body, mock->socket, 0);
    if (!(request->body = calloc(1, request->size + 1)))
        abort();
    memcpy(request->body, zmq_msg_data(&body), request->size);
    zmq_msg_close(&body);
    return request;
}

void mock_reply(struct mock *mock, const struct mock_request *request, const void *body, size_t size)
{
    zmq_send(mock->socket, request->id, request->id_size, ZMQ_SNDMORE);
    zmq_send(mock->socket, request->ticket, sizeof request->ticket, ZMQ_SNDMORE);
    zmq_send(mock->socket, body, size, 0);
}
