#include "server/math/arena.h"

#include <assert.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { ALIGNMENT = 64 };

struct arena_block {
    struct arena_block *older;
};

void *arena_alloc(struct arena *arena, size_t count, size_t size)
{
    const size_t overhead = sizeof(struct arena_block) + ALIGNMENT;
    const bool fits = size == 0 || count <= (SIZE_MAX / 2 - overhead) / size;
    struct arena_block *block = fits ? calloc(1, overhead + count * size) : NULL;
    if (!block) {
        assert(arena->escape && "out of memory outside arena_guard()");
        longjmp(*arena->escape, 1);
    }
    block->older = arena->newest;
    arena->newest = block;
    char *start = (char *)(block + 1);
    return start + (ALIGNMENT - (uintptr_t)start % ALIGNMENT);
}

void *arena_copy(struct arena *arena, const void *items, size_t count, size_t size)
{
    void *copy = arena_alloc(arena, count, size);
    return count ? memcpy(copy, items, count * size) : copy;
}

struct arena_mark arena_mark(const struct arena *arena)
{
    return (struct arena_mark){arena->newest};
}

void arena_rewind(struct arena *arena, struct arena_mark mark)
{
    while (arena->newest && arena->newest != mark.newest) {
        struct arena_block *block = arena->newest;
        arena->newest = block->older;
        free(block);
    }
}

void arena_release(struct arena *arena)
{
    arena_rewind(arena, (struct arena_mark){NULL});
}

bool arena_guard(struct arena *arena, arena_work *work, void *context, struct fault *fault)
{
    jmp_buf escape, *const outer = arena->escape;
    if (setjmp(escape)) {
        arena->escape = outer;
        return fail(fault, FAULT_TOO_LARGE, "out of memory; use less data, or give the daemon more memory");
    }
    arena->escape = &escape;
    const bool done = work(arena, context, fault);
    arena->escape = outer;
    return done;
}
