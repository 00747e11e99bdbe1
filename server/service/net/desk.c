#include "server/service/net/desk.h"

#include "server/service/commands/admit.h"
#include "server/service/net/endpoint.h"
#include "server/service/net/envelope.h"
#include "server/service/tick/ticker.h"

#include <stdlib.h>
#include <string.h>
#include <sys/timerfd.h>
#include <unistd.h>

enum {
    LARGEST_FRAME = 8 * LIMIT_REQUEST_BYTES, /* so that a request that is merely too large gets its refusal */
    QUEUED_REQUESTS = 32,                    /* of one client, within ZeroMQ */
    LONGEST_BACKLOG = 4096,
    LARGE_REPLY = 1 << 20,
    LAST_REPLIES_MILLISECONDS = 200,
    AWAY_NANOSECONDS = 10000000,
};

static const char NO_MEMORY[] =
    "{\"ok\":false,\"error\":{\"code\":\"too_large\",\"message\":\"no memory is left for "
    "the reply; ask for less, or close the clients that do not read their replies\"}}";

struct call {
    struct origin origin;
    struct desk *desk;
    struct call *next;
    bool halts;
    struct envelope envelope;
    zmq_msg_t body;
    size_t reply_bytes;
};

static void send_message(struct desk *desk, struct envelope *envelope, zmq_msg_t *message)
{
    pthread_mutex_lock(&desk->mutex);
    envelope_send(envelope, message, desk->socket);
    pthread_mutex_unlock(&desk->mutex);
}

static void send_copy(struct call *call, const char *text, size_t length)
{
    zmq_msg_t message;
    if (zmq_msg_init_size(&message, length) == 0)
        memcpy(zmq_msg_data(&message), text, length);
    else
        zmq_msg_init(&message);
    send_message(call->desk, &call->envelope, &message);
}

static void reply_taken(void *reply, void *hint)
{
    struct call *call = hint;
    call->desk->unsent -= call->reply_bytes;
    free(reply);
    free(call);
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
    send_message(desk, &envelope, &message);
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

/* Under the mutex. */
static struct call *receive(struct desk *desk)
{
    struct call *call = calloc(1, sizeof *call);
    if (!call)
        return NULL;
    zmq_msg_init(&call->body);
    if (!envelope_receive(&call->envelope, &call->body, desk->socket, ZMQ_DONTWAIT)) {
        zmq_msg_close(&call->body);
        free(call);
        return NULL;
    }
    call->desk = desk;
    call->origin = (struct origin){.caller = gate_caller(desk->gate, &call->body),
                                   .text = zmq_msg_data(&call->body),
                                   .length = zmq_msg_size(&call->body),
                                   .answer = answer};
    return call;
}

static void fill_backlog(struct desk *desk)
{
    for (struct call *call;
         desk->calls < LONGEST_BACKLOG && desk->bytes < LIMIT_WAITING_BYTES && (call = receive(desk));) {
        call->halts = admit_is_stop(&call->origin);
        if (call->halts)
            ticker_halt(desk->service->ticker);
        *(desk->first ? &desk->last->next : &desk->first) = call;
        desk->last = call;
        desk->calls++;
        desk->bytes += call->origin.length;
    }
}

static void *deputize(void *argument)
{
    struct desk *desk = argument;
    pthread_setname_np(pthread_self(), "koopd-deputy");
    for (bool closing = false; !closing;) {
        uint64_t expiries;
        const bool due = read(desk->timer, &expiries, sizeof expiries) > 0;
        pthread_mutex_lock(&desk->mutex);
        closing = desk->closing;
        if (due && !closing)
            fill_backlog(desk);
        pthread_mutex_unlock(&desk->mutex);
    }
    return NULL;
}

/* 0 stops it. */
static void set_timer(const struct desk *desk, long nanoseconds)
{
    const struct timespec period = {.tv_nsec = nanoseconds};
    timerfd_settime(desk->timer, 0, &(struct itimerspec){period, period}, NULL);
}

bool desk_open(struct desk *desk, struct gate *gate, struct service *service, struct fault *fault)
{
    *desk = (struct desk){.gate = gate, .service = service, .mutex = PTHREAD_MUTEX_INITIALIZER};
    desk->socket = gate_socket(gate, ZMQ_ROUTER, DOOR_COMMAND, fault);
    if (!desk->socket)
        return false;
    socket_limit_frames(desk->socket, LARGEST_FRAME);
    socket_set_integer(desk->socket, ZMQ_RCVHWM, QUEUED_REQUESTS);
    socket_set_integer(desk->socket, ZMQ_LINGER, LAST_REPLIES_MILLISECONDS);
    desk->timer = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC);
    desk->has_deputy = desk->timer >= 0 && pthread_create(&desk->deputy, NULL, deputize, desk) == 0;
    return (desk->has_deputy || fail(fault, FAULT_INTERNAL, "cannot start a thread")) &&
           endpoint_bind(desk->socket, "--command", service->options->command, fault);
}

/* With a backlog the timer runs on, since a `mode off` may yet come in behind it. */
void desk_poll(struct desk *desk, zmq_pollitem_t *sources, int count, long milliseconds)
{
    pthread_mutex_lock(&desk->mutex);
    const bool behind = desk->first != NULL;
    sources[0] = (zmq_pollitem_t){.socket = desk->socket, .events = ZMQ_POLLIN};
    if (!behind)
        set_timer(desk, 0);
    zmq_poll(sources, count, behind ? 0 : milliseconds);
    if (behind)
        sources[0].revents = ZMQ_POLLIN;
    else
        set_timer(desk, AWAY_NANOSECONDS);
    pthread_mutex_unlock(&desk->mutex);
}

void desk_serve(struct desk *desk)
{
    pthread_mutex_lock(&desk->mutex);
    struct call *call = desk->first ? desk->first : receive(desk);
    if (desk->first) {
        desk->first = call->next;
        desk->calls--;
        desk->bytes -= call->origin.length;
    }
    pthread_mutex_unlock(&desk->mutex);
    if (!call)
        return;
    const bool halts = call->halts;
    request_submit(desk->service, &call->origin);
    if (halts)
        ticker_lift_halt(desk->service->ticker);
}

static void dismiss_deputy(struct desk *desk)
{
    if (!desk->has_deputy)
        return;
    pthread_mutex_lock(&desk->mutex);
    desk->closing = true;
    pthread_mutex_unlock(&desk->mutex);
    set_timer(desk, AWAY_NANOSECONDS / 100);
    pthread_join(desk->deputy, NULL);
    set_timer(desk, 0);
    desk->has_deputy = false;
}

void desk_serve_backlog(struct desk *desk)
{
    dismiss_deputy(desk);
    while (desk->first)
        desk_serve(desk);
}

void desk_close(struct desk *desk)
{
    dismiss_deputy(desk);
    if (!desk->socket)
        return;
    zmq_close(desk->socket);
    if (desk->timer >= 0)
        close(desk->timer);
}
