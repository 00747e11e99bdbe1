/* Small allocations in koopctl do not fail: without memory for them the program ends with a message. The same
 * holds for cJSON's, once memory_guard_json() has been called. */
#ifndef CLIENT_KOOPCTL_MEMORY_H
#define CLIENT_KOOPCTL_MEMORY_H

#include <stddef.h>

/* Returns the pointer that an allocation gave, unless it is NULL. */
void *memory_must(void *allocated) __attribute__((returns_nonnull));

void memory_guard_json(void);

#endif
