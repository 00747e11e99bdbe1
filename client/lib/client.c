#include "client/lib/channel.h"
#include "client/lib/failure.h"
#include "client/lib/options.h"
#include "proto/json.h"
#include "proto/limits.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct koop_client {
    struct channel channel;
};

struct koop_client *koop_client_open(const struct koop_options *options, struct koop_error *error)
{
    struct koop_options chosen;
    if (!options_resolve(options, "KOOP_COMMAND", KOOP_COMMAND_ENDPOINT, &chosen, error))
        return NULL;
    struct koop_client *client = malloc(sizeof *client);
    if (!client) {
        failure_no_memory(error);
        return NULL;
    }
    if (channel_open(&client->channel, ZMQ_DEALER, &chosen, error) &&
        channel_monitor(&client->channel, error) && channel_connect(&client->channel, error))
        return client;
    koop_client_close(client);
    return NULL;
}

void koop_client_close(struct koop_client *client)
{
    if (client)
        channel_close(&client->channel);
    free(client);
}

enum koop_result koop_client_wait(struct koop_client *client, double timeout, struct koop_error *error)
{
    return channel_await_daemon(&client->channel, channel_now() + timeout, error);
}

static enum koop_result send_request(struct channel *channel, const char *request, double deadline,
                                     struct koop_error *error)
{
    const size_t length = strlen(request);
    /* Far enough past the limit, the daemon drops the connection and cannot say why. */
    if (length > LIMIT_REQUEST_BYTES)
        return failure_set(
            error, KOOP_INVALID,
            "the request has %zu bytes, and the limit is %d; send data with koop_client_upload()", length,
            LIMIT_REQUEST_BYTES);
    const enum koop_result result = channel_await_daemon(channel, deadline, error);
    if (result != KOOP_OK)
        return result;
    zmq_msg_t body;
    if (zmq_msg_init_size(&body, length) != 0)
        return failure_no_memory(error);
    memcpy(zmq_msg_data(&body), request, length);
    if (!channel_send(channel, &body))
        return failure_set(error, KOOP_UNREACHABLE, "koopd at %s has just gone; try again",
                           channel->endpoint);
    return KOOP_OK;
}

static enum koop_result judge_reply(const struct channel *channel, const char *text, size_t length,
                                    struct koop_error *error)
{
    /* The usual beginning spares us the parsing of a large reply. */
    static const char accepted[] = "{\"ok\":true";
    if (length >= sizeof accepted && memcmp(text, accepted, sizeof accepted - 1) == 0)
        return KOOP_OK;

    cJSON *reply = json_parse(text, length, NULL);
    const cJSON *ok = json_get(reply, "ok"), *refusal = json_get(reply, "error");
    enum koop_result result = KOOP_OK;
    if (!cJSON_IsBool(ok)) {
        result = failure_set(error, KOOP_FAILED,
                             "the reply from %s is not a command's; is that koopd's command endpoint?",
                             channel->endpoint);
    } else if (cJSON_IsFalse(ok)) {
        result = failure_set(error, KOOP_REFUSED, "%s", json_string_or(refusal, "message", "refused"));
        if (error)
            snprintf(error->code, sizeof error->code, "%s", json_string_or(refusal, "code", "internal"));
    }
    cJSON_Delete(reply);
    return result;
}

static enum koop_result await_reply(struct channel *channel, double deadline, zmq_msg_t *body,
                                    struct koop_error *error)
{
    static const char advice[] = "the command may still have taken effect, so check the status";
    switch (channel_reply(channel, deadline, body)) {
    case KOOP_OK:
        return judge_reply(channel, zmq_msg_data(body), zmq_msg_size(body), error);
    case KOOP_INTERRUPTED:
        return failure_set(error, KOOP_INTERRUPTED, "interrupted; %s", advice);
    case KOOP_UNREACHABLE:
        return failure_set(error, KOOP_TIMEOUT, "koopd at %s went away before its reply; %s",
                           channel->endpoint, advice);
    default:
        return failure_set(error, KOOP_TIMEOUT, "no reply from %s in time; %s", channel->endpoint, advice);
    }
}

enum koop_result koop_client_call(struct koop_client *client, const char *request, double timeout,
                                  char **reply, struct koop_error *error)
{
    const double deadline = channel_now() + timeout;
    if (reply)
        *reply = NULL;
    if (!request || !(timeout > 0))
        return failure_set(error, KOOP_INVALID, "a call needs a request, and a timeout above 0");
    enum koop_result result = send_request(&client->channel, request, deadline, error);
    if (result != KOOP_OK)
        return result;

    zmq_msg_t body;
    zmq_msg_init(&body);
    result = await_reply(&client->channel, deadline, &body, error);
    if (reply && (result == KOOP_OK || result == KOOP_REFUSED) &&
        !(*reply = strndup(zmq_msg_data(&body), zmq_msg_size(&body))))
        result = failure_no_memory(error);
    zmq_msg_close(&body);
    return result;
}
