/* A stand-in for one of the daemon's ROUTER sockets, to play what the real one never does. */
#ifndef TESTS_SUPPORT_MOCK_H
#define TESTS_SUPPORT_MOCK_H

#include <pthread.h>
#include <stddef.h>

struct mock_request {
    char id[256], ticket[8];
    size_t id_size, size;
    char *body; /* terminated */
};

struct mock {
    const char *endpoint;
    void *context, *socket;
    pthread_t thread;
    void (*script)(struct mock *mock);
    size_t count;
    struct mock_request requests[32]; /* all that the script took; read them after mock_finish() */
};

/* Binds the test's one endpoint, and runs the script in a thread. */
struct mock *mock_start(void (*script)(struct mock *mock));

/* Waits for the script's end, and closes the socket. */
void mock_finish(struct mock *mock);

/* For scripts. */
const struct mock_request *mock_take(struct mock *mock);
void mock_reply(struct mock *mock, const struct mock_request *request, const void *body, size_t size);

#endif
