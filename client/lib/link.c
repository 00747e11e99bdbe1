#include "client/lib/channel.h"
#include "client/lib/failure.h"
#include "client/lib/options.h"
#include "proto/frame.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Far above the daemon's limit, so that it is the daemon that says `malformed`. */
enum { MOST_READINGS = 1 << 16 };

struct koop_link {
    struct channel channel;
    double deadline, u_safe;
    uint32_t hold_ticks;
    bool started;  /* the daemon has taken this run's seq 0 */
    bool can_hold; /* answer.u came from the daemon, in this run */
    double applied;
    struct koop_answer answer;
};

static const char *objection_to(const struct koop_options *options)
{
    if (!(options->deadline > 0) || !isfinite(options->deadline))
        return "the deadline must be a positive number of seconds";
    if (!isfinite(options->u_safe))
        return "the safe input must be finite";
    if (options->name && (!*options->name || strlen(options->name) > LIMIT_ROUTING_ID))
        return "a link's name must have 1 to 255 bytes";
    return NULL;
}

/* A name that outlasts a reconnection keeps the link the loop's owner. */
static void set_name(struct koop_link *link, const char *name)
{
    char own[32];
    snprintf(own, sizeof own, "plant-%08x%08x", arc4random(), arc4random());
    zmq_setsockopt(link->channel.socket, ZMQ_ROUTING_ID, name ? name : own, strlen(name ? name : own));
}

struct koop_link *koop_link_open(const struct koop_options *options, struct koop_error *error)
{
    struct koop_options chosen;
    if (!options_resolve(options, "KOOP_TICK", KOOP_TICK_ENDPOINT, &chosen, error))
        return NULL;
    if (objection_to(&chosen)) {
        failure_set(error, KOOP_INVALID, "%s", objection_to(&chosen));
        return NULL;
    }
    struct koop_link *link = malloc(sizeof *link);
    if (!link) {
        failure_no_memory(error);
        return NULL;
    }
    *link = (struct koop_link){.deadline = chosen.deadline,
                               .u_safe = chosen.u_safe,
                               .hold_ticks = chosen.hold_ticks,
                               .applied = NAN};
    if (channel_open(&link->channel, ZMQ_DEALER, &chosen, error)) {
        set_name(link, chosen.name);
        if (channel_connect(&link->channel, error))
            return link;
    }
    koop_link_close(link);
    return NULL;
}

void koop_link_close(struct koop_link *link)
{
    if (link)
        channel_close(&link->channel);
    free(link);
}

enum koop_result koop_link_wait(struct koop_link *link, double timeout, struct koop_error *error)
{
    return channel_await_daemon(&link->channel, channel_now() + timeout, error);
}

static bool send_sample(struct koop_link *link, const struct frame_sample *sample, double deadline)
{
    enum koop_result result;
    while ((result = channel_await_daemon(&link->channel, deadline, NULL)) == KOOP_INTERRUPTED)
        continue;
    zmq_msg_t frame;
    if (result != KOOP_OK || zmq_msg_init_size(&frame, frame_sample_size(sample->sensors)) != 0)
        return false;
    frame_encode_sample(sample, zmq_msg_data(&frame));
    return channel_send(&link->channel, &frame);
}

static bool receive_answer(struct koop_link *link, double deadline, struct frame_answer *answer)
{
    zmq_msg_t frame;
    zmq_msg_init(&frame);
    enum koop_result result;
    while ((result = channel_reply(&link->channel, deadline, &frame)) == KOOP_INTERRUPTED)
        continue;
    const bool received =
        result == KOOP_OK && frame_decode_answer(zmq_msg_data(&frame), zmq_msg_size(&frame), answer);
    zmq_msg_close(&frame);
    return received && isfinite(answer->u);
}

static void take_answer(struct koop_link *link, const struct frame_answer *answer)
{
    link->answer = (struct koop_answer){.u = answer->u,
                                        .source = KOOP_SOURCE_DAEMON,
                                        .status = answer->status,
                                        .version = answer->version,
                                        .flags = answer->flags};
    link->can_hold = true;
    link->started |= answer->status != FRAME_BUSY && answer->status != FRAME_MALFORMED;
}

static void fall_back(struct koop_link *link)
{
    const uint64_t missed = link->answer.missed + 1;
    link->can_hold &= missed <= link->hold_ticks;
    link->answer = (struct koop_answer){.u = link->can_hold ? link->answer.u : link->u_safe,
                                        .source = link->can_hold ? KOOP_SOURCE_HELD : KOOP_SOURCE_SAFE,
                                        .status = KOOP_STATUS_NO_ANSWER,
                                        .missed = missed};
}

const struct koop_answer *koop_link_step(struct koop_link *link, double t, const double *x, size_t n)
{
    const double deadline = channel_now() + link->deadline;
    /* seq stays 0 until the daemon has seen it. One that missed the start of this run would take our samples
     * for stale ones of the last, and trip. */
    const struct frame_sample sample = {.sensors = x && n <= MOST_READINGS ? (uint32_t)n : 0,
                                        .seq = link->started ? link->answer.seq + 1 : 0,
                                        .t = t,
                                        .applied = link->applied,
                                        .x = x};
    struct frame_answer answer;
    if (send_sample(link, &sample, deadline) && receive_answer(link, deadline, &answer))
        take_answer(link, &answer);
    else
        fall_back(link);
    link->answer.seq = sample.seq;
    link->applied = link->answer.u;
    return &link->answer;
}

void koop_link_applied(struct koop_link *link, double u)
{
    link->applied = u;
}

void koop_link_new_run(struct koop_link *link)
{
    link->started = link->can_hold = false;
}

const char *koop_status_name(uint32_t status)
{
    return status == KOOP_STATUS_NO_ANSWER ? "no answer" : frame_status_word(status);
}
