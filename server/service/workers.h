/* The threads that do slow work for the command thread. Each takes its tasks in order, and has its own
 * connection to the store. */
#ifndef SERVER_SERVICE_WORKERS_H
#define SERVER_SERVICE_WORKERS_H

#include "server/store/store.h"

enum worker_name {
    WORKER_BULK,     /* large requests, uploads, downloads and tidying */
    WORKER_VERSIONS, /* documents, and the data for a job */
    WORKER_NUMERICS, /* free runs of a model */
    WORKER_SCRIBE,   /* recordings, which must wait for none of those */
    WORKERS,
};

struct service;

/* The first member of whatever it works on. */
struct task {
    struct task *next;
    void (*work)(struct task *task, struct store *store);     /* on the worker */
    void (*done)(struct task *task, struct service *service); /* afterwards, on the command thread */
};

struct workers;

/* `bell` is an eventfd, rung when a task is done. */
struct workers *workers_start(const struct store *store, int bell, struct fault *fault);

void workers_submit(struct workers *workers, enum worker_name name, struct task *task);

/* For a task, or a long step of the command thread, to call every few tenths of a millisecond. A tick that
 * wakes on the same CPU could otherwise wait out the time slice. */
void workers_give_way(void);

/* Calls `done` for the tasks whose work has ended. */
void workers_collect(struct workers *workers, struct service *service);

/* Whether every task submitted has been collected. */
bool workers_idle(const struct workers *workers);

/* They must be idle. */
void workers_stop(struct workers *workers);

#endif
