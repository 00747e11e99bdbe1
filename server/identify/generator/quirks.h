/* Hidden states give a model the freedom to be unstable where the data hardly sees it. Its predictions stay
 * good, but a loop that dwells there follows an estimate that runs away. */
#ifndef SERVER_IDENTIFY_GENERATOR_QUIRKS_H
#define SERVER_IDENTIFY_GENERATOR_QUIRKS_H

#include "server/identify/generator/candidate.h"

/* At each end of the data's range, one if more modes grow there than at the origin, and one if the inputs'
 * lasting effect has turned round. And one if the folds disagree on whether any mode grows. `states` has the
 * filter's w at each row. */
size_t quirks_count(struct arena *arena, const struct series *series, const struct candidate *candidate,
                    struct matrix states);

#endif
