#include "client/koopctl/line/suggest.h"

#include <stdbool.h>
#include <string.h>

enum { LONGEST = 40, FARTHEST = 2, SHORTEST_PREFIX = 3 };

static size_t least(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* Levenshtein's distance between the first `length` bytes of `typed` and the name. */
static size_t edit_distance(const char *typed, size_t length, const char *name)
{
    size_t row[LONGEST + 1];
    for (size_t j = 0; j <= length; j++)
        row[j] = j;
    for (; *name; name++) {
        size_t diagonal = row[0]++;
        for (size_t j = 1; j <= length; j++) {
            size_t replaced = diagonal + (typed[j - 1] != *name);
            diagonal = row[j];
            row[j] = least(replaced, least(row[j], row[j - 1]) + 1);
        }
    }
    return row[length];
}

struct suggestion suggestion_for(const char *typed)
{
    return (struct suggestion){.typed = typed + strspn(typed, "-"), .distance = FARTHEST + 1};
}

void suggestion_consider(struct suggestion *suggestion, const char *name)
{
    const char *bare = name + strspn(name, "-");
    size_t length = least(strcspn(suggestion->typed, "="), LONGEST);
    bool abbreviates = length >= SHORTEST_PREFIX && strncmp(suggestion->typed, bare, length) == 0;
    size_t distance = abbreviates ? 1 : edit_distance(suggestion->typed, length, bare);
    if (distance < suggestion->distance && 2 * distance <= length) {
        suggestion->best = name;
        suggestion->distance = distance;
    }
}
