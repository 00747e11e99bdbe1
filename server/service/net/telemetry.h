/* The publishing socket. It is an XPUB, which subscribers cannot tell from a PUB, so that no message is
 * formatted while nobody wants it. For the command thread alone. */
#ifndef SERVER_SERVICE_NET_TELEMETRY_H
#define SERVER_SERVICE_NET_TELEMETRY_H

#include "proto/json.h"

enum topic { TOPIC_TICK, TOPIC_EVENT, TOPIC_JOB, TOPICS };

/* All zeros publishes nothing. */
struct telemetry {
    void *socket;
    uint64_t numbered[TOPICS];
    unsigned prefixes[TOPICS]; /* bit n: somebody subscribes to the topic's first n letters */
};

/* Sets the socket's options, so call it before binding. */
void telemetry_init(struct telemetry *telemetry, void *socket);

/* Takes in the subscriptions that have come or gone. */
void telemetry_listen(struct telemetry *telemetry);

bool telemetry_wanted(const struct telemetry *telemetry, enum topic topic);

/* Adds `n` and `time`, and deletes the message. NULL only uses up a number. Never waits. */
void telemetry_publish(struct telemetry *telemetry, enum topic topic, double time, cJSON *message);

#endif
