/* A queue of records of any size, from one thread to one other, with no lock and no allocation after the
 * start. */
#ifndef SERVER_SERVICE_TICK_RING_H
#define SERVER_SERVICE_TICK_RING_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

struct ring {
    unsigned char *bytes;
    size_t capacity;
    atomic_size_t written, read; /* ever; they wrap around together */
};

/* `capacity` is a power of two. All of it is touched now, so that no push meets a page fault. */
bool ring_init(struct ring *ring, size_t capacity);
void ring_release(struct ring *ring);

/* False if the record does not fit now. */
bool ring_push(struct ring *ring, const void *record, size_t size);

/* Copies the oldest record out, unless `record` is NULL. Returns the bytes freed: 0 if the ring is empty. */
size_t ring_pop(struct ring *ring, void *record);

size_t ring_used(const struct ring *ring);

#endif
