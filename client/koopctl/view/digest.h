/* What the live views say, in words, so that the terminal and the page never disagree. The texts may quote
 * the daemon: make them safe for wherever they go. */
#ifndef CLIENT_KOOPCTL_VIEW_DIGEST_H
#define CLIENT_KOOPCTL_VIEW_DIGEST_H

#include "client/koopctl/view/feed.h"

enum tone { TONE_PLAIN, TONE_GOOD, TONE_WARNING, TONE_GRAVE };
enum { DIGEST_LINES = 12 };

struct digest_line {
    enum tone tone;
    const char *label; /* of a fact */
    struct phrase words;
};

struct digest {
    struct digest_line state; /* a word or two: "control", "tripped", "daemon silent" */
    bool answers;             /* the daemon does */
    bool stale;               /* the facts and the timeline show the past */
    size_t alert_count, fact_count;
    struct digest_line alerts[DIGEST_LINES], facts[DIGEST_LINES];
};

/* `now` is by monotonic_seconds(). */
void digest_make(struct digest *digest, const struct live *live, double now);

/* The digest with `status`, `settings` and the events from number `first_event` on, oldest first. */
cJSON *digest_json(const struct digest *digest, const struct live *live, size_t first_event);

#endif
