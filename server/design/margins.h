/* The loop near the equilibrium, as it is sampled, under the feedback u = -row w. */
#ifndef SERVER_DESIGN_MARGINS_H
#define SERVER_DESIGN_MARGINS_H

#include "server/design/task.h"

/* Whether the linearization of `field` is stable. The task's delay is predicted across with the task's model.
 */
bool margins_is_stable(struct arena *arena, const struct task *task, const struct field *field,
                       struct matrix row);

/* For a loop that is stable on the task's model. */
struct margins margins_find(struct arena *arena, const struct task *task, struct matrix row);

#endif
