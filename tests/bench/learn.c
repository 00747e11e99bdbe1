#include "tests/bench/learn.h"

#include "server/model/generator.h"

#include <check.h>

void learn_model(struct arena *arena, const struct sim_data *data, struct model *model)
{
    struct run *runs = NEW(arena, struct run, data->run_count);
    for (size_t r = 0; r < data->run_count; r++)
        runs[r] = (struct run){data->runs[r].samples, data->runs[r].t, data->runs[r].x, data->runs[r].u};
    const struct dataset set = {data->sensors, data->z, data->run_count, runs};
    const struct fit_request request = {.equilibrium = NEW(arena, double, data->sensors), .modes = 2};
    struct fault fault;
    if (!generator_fit(arena, &set, &request, model, NEW(arena, struct warnings, 1), &fault))
        ck_abort_msg("%s", fault.message);
}
