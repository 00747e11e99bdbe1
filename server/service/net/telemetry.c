#include "server/service/net/telemetry.h"

#include "server/service/net/endpoint.h"

#include <stdlib.h>
#include <string.h>
#include <zmq.h>

enum { QUEUED_MESSAGES = 1000, LARGEST_SUBSCRIPTION = 1024, SUBSCRIPTIONS_AT_ONCE = 1000 };

static const char *const TOPIC_NAMES[TOPICS] = {"tick", "event", "job"};

void telemetry_init(struct telemetry *telemetry, void *socket)
{
    *telemetry = (struct telemetry){.socket = socket};
    socket_set_integer(socket, ZMQ_SNDHWM, QUEUED_MESSAGES);
    socket_limit_frames(socket, LARGEST_SUBSCRIPTION);
}

/* ZeroMQ reports a prefix's first subscriber, as 1 and the prefix, and its last one's leaving, as 0. */
void telemetry_listen(struct telemetry *telemetry)
{
    char note[8];
    for (int i = 0; telemetry->socket && i < SUBSCRIPTIONS_AT_ONCE; i++) {
        const int size = zmq_recv(telemetry->socket, note, sizeof note, ZMQ_DONTWAIT);
        if (size < 0)
            return;
        for (size_t topic = 0; size > 0 && topic < TOPICS; topic++) {
            const size_t length = (size_t)size - 1;
            if (length > strlen(TOPIC_NAMES[topic]) || memcmp(note + 1, TOPIC_NAMES[topic], length) != 0)
                continue;
            if (note[0] == 1)
                telemetry->prefixes[topic] |= 1U << length;
            else if (note[0] == 0)
                telemetry->prefixes[topic] &= ~(1U << length);
        }
    }
}

bool telemetry_wanted(const struct telemetry *telemetry, enum topic topic)
{
    return telemetry->prefixes[topic] != 0;
}

void telemetry_publish(struct telemetry *telemetry, enum topic topic, double time, cJSON *message)
{
    const double number = (double)++telemetry->numbered[topic];
    if (message && telemetry_wanted(telemetry, topic) && json_set_number(message, "n", number) &&
        json_set_number(message, "time", time)) {
        char *text = json_print(message);
        const char *name = TOPIC_NAMES[topic];
        if (text && zmq_send(telemetry->socket, name, strlen(name), ZMQ_SNDMORE | ZMQ_DONTWAIT) >= 0)
            zmq_send(telemetry->socket, text, strlen(text), ZMQ_DONTWAIT);
        free(text);
    }
    cJSON_Delete(message);
}
