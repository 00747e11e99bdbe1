#include "server/service/tick/ring.h"

#include <string.h>
#include <sys/mman.h>

bool ring_init(struct ring *ring, size_t capacity)
{
    void *bytes =
        mmap(NULL, capacity, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
    *ring = (struct ring){.bytes = bytes == MAP_FAILED ? NULL : bytes, .capacity = capacity};
    return ring->bytes != NULL;
}

void ring_release(struct ring *ring)
{
    if (ring->bytes)
        munmap(ring->bytes, ring->capacity);
    ring->bytes = NULL;
}

static size_t before_the_end(const struct ring *ring, size_t start, size_t size)
{
    return size < ring->capacity - start ? size : ring->capacity - start;
}

static void copy_in(struct ring *ring, size_t position, const void *from, size_t size)
{
    const size_t start = position & (ring->capacity - 1), first = before_the_end(ring, start, size);
    memcpy(ring->bytes + start, from, first);
    memcpy(ring->bytes, (const char *)from + first, size - first);
}

static void copy_out(const struct ring *ring, size_t position, void *to, size_t size)
{
    const size_t start = position & (ring->capacity - 1), first = before_the_end(ring, start, size);
    memcpy(to, ring->bytes + start, first);
    memcpy((char *)to + first, ring->bytes, size - first);
}

bool ring_push(struct ring *ring, const void *record, size_t size)
{
    if (sizeof size + size > ring->capacity - ring_used(ring))
        return false;
    const size_t written = atomic_load_explicit(&ring->written, memory_order_relaxed);
    copy_in(ring, written, &size, sizeof size);
    copy_in(ring, written + sizeof size, record, size);
    atomic_store_explicit(&ring->written, written + sizeof size + size, memory_order_release);
    return true;
}

size_t ring_pop(struct ring *ring, void *record)
{
    if (ring_used(ring) == 0)
        return 0;
    const size_t read = atomic_load_explicit(&ring->read, memory_order_relaxed);
    size_t size;
    copy_out(ring, read, &size, sizeof size);
    if (record)
        copy_out(ring, read + sizeof size, record, size);
    atomic_store_explicit(&ring->read, read + sizeof size + size, memory_order_release);
    return sizeof size + size;
}

size_t ring_used(const struct ring *ring)
{
    return atomic_load(&ring->written) - atomic_load(&ring->read);
}
