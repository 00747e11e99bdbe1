/* Follows a daemon in the background, for the live views. One thread asks for its status and settings and
 * another reads its telemetry, so that a view never waits for the network. Both outlast a restart. */
#ifndef CLIENT_KOOPCTL_VIEW_FEED_H
#define CLIENT_KOOPCTL_VIEW_FEED_H

#include "client/koopctl/phrase.h"
#include "client/koopctl/session.h"
#include "client/koopctl/view/timeline.h"

enum { LIVE_EVENTS = 50 };

struct live_event {
    double time; /* since 1970 */
    bool grave;
    struct phrase words;
};

/* All that is known. The instants are by monotonic_seconds(). */
struct live {
    const char *endpoint;
    cJSON *status, *settings; /* the latest replies; NULL before the first */
    double answered;          /* when that status came; before the first, when the feed started */
    struct phrase refusal;    /* why the daemon last refused to tell, until it tells again */
    bool has_telemetry;       /* if not, the timeline holds only the samples that `status` showed */
    size_t polled_samples;    /* how many of those */
    size_t event_count;       /* since the start; event i is events[i % LIVE_EVENTS] */
    struct live_event events[LIVE_EVENTS];
    struct timeline timeline;
};

struct feed;

/* Keeps at least `span` seconds of ticks. NULL after session_fail(). Call interrupt_defer() first. */
struct feed *feed_start(struct session *session, double span);

/* Stops the feed from changing until feed_release(). Any thread may call these. */
const struct live *feed_hold(struct feed *feed);
void feed_release(struct feed *feed);

void feed_stop(struct feed *feed);

#endif
