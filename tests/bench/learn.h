/* The numerics alone, in this process. */
#ifndef TESTS_BENCH_LEARN_H
#define TESTS_BENCH_LEARN_H

#include "client/koopsim/data.h"
#include "server/model/model.h"

/* The default method's fit, with its choice of a model, to data from the paper's plant. */
void learn_model(struct arena *arena, const struct sim_data *data, struct model *model);

#endif
