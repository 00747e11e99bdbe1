/* What the law does outside its box, where the model is no longer to be trusted. */
#ifndef SERVER_DESIGN_FAR_H
#define SERVER_DESIGN_FAR_H

#include "server/design/task.h"

/* Sets the far gain of the design's law. */
void far_stiffen(struct arena *arena, const struct task *task, const struct placement *placement,
                 struct design *design);

#endif
