#include "tests/bench/learn.h"

#include "server/identify/generator/generator.h"
#include "tests/support/study.h"

#include <check.h>

void learn_model(struct arena *arena, const struct sim_data *data, struct model *model)
{
    const struct dataset set = study_view(arena, data);
    const struct fit_request request = {
        .equilibrium = NEW(arena, double, data->sensors), .for_law = true, .for_rest = true, .modes = 2};
    struct fault fault;
    if (!generator_fit(arena, &set, &request, model, NEW(arena, struct warnings, 1), &fault))
        ck_abort_msg("%s", fault.message);
}
