/* The tick socket and its thread, in a ZeroMQ context of their own, which no upload can hold up. */
#ifndef SERVER_SERVICE_TICK_THREAD_H
#define SERVER_SERVICE_TICK_THREAD_H

#include "server/service/net/access.h"
#include "server/service/options.h"
#include "server/service/tick/ticker.h"

struct tick_thread;

/* Binds the socket, and answers from then on. A CPU or a priority that is refused is only logged. */
struct tick_thread *tick_thread_start(struct ticker *ticker, const struct options *options,
                                      const struct access *access, struct fault *fault);

void tick_thread_stop(struct tick_thread *ticks);

#endif
