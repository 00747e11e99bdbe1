/* Memory that is freed all at once. Models, designs and every scratch array of the numerics live in one.
 *
 * An allocation never returns NULL. When memory runs out, control leaves for the innermost arena_guard(),
 * which reports it; since all that was allocated is in the arena, nothing leaks on the way.
 * An arena starts zeroed, and belongs to one thread at a time.
 */
#ifndef SERVER_MATH_ARENA_H
#define SERVER_MATH_ARENA_H

#include "server/math/fault.h"

#include <setjmp.h>
#include <stddef.h>

struct arena {
    struct arena_block *newest;
    jmp_buf *escape;
};

struct arena_mark {
    const struct arena_block *newest;
};

/* Zeroed memory for `count` items, aligned for any vector type. */
void *arena_alloc(struct arena *arena, size_t count, size_t size) __attribute__((returns_nonnull));
void *arena_copy(struct arena *arena, const void *items, size_t count, size_t size)
    __attribute__((returns_nonnull));

#define NEW(arena, type, count) ((type *)arena_alloc(arena, count, sizeof(type)))

/* Scratch space: rewinding frees all that was allocated since the mark. */
struct arena_mark arena_mark(const struct arena *arena);
void arena_rewind(struct arena *arena, struct arena_mark mark);

/* Frees everything. The arena may be used again. */
void arena_release(struct arena *arena);

/* Returns what `work` returns, or fails with FAULT_TOO_LARGE if the arena ran out of memory under it. */
typedef bool arena_work(struct arena *arena, void *context, struct fault *fault);
bool arena_guard(struct arena *arena, arena_work *work, void *context, struct fault *fault);

#endif
