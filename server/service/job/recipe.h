/* From the fields of `train` and `assign` to a controller. The cooking is done in a job's process. */
#ifndef SERVER_SERVICE_JOB_RECIPE_H
#define SERVER_SERVICE_JOB_RECIPE_H

#include "server/document/document.h"
#include "server/loop/orders.h"
#include "server/service/commands/parameter.h"

extern const char *const END_WORDS[], *const FAMILY_WORDS[];
extern const struct parameter TRAIN_PARAMETERS[], ASSIGN_PARAMETERS[];

struct recipe {
    const cJSON *request; /* has passed its table */
    const struct loop_settings *settings;
    double step;                   /* between the connected plant's ticks; 0: not known */
    const struct dataset *data;    /* NULL for `assign` */
    const struct controller *base; /* NULL for a `train` that names no version */
    struct progress progress;
};

/* What the tables cannot say, and can be told before any work. `sensors` is the data's; 0 for `assign`. */
bool recipe_check(const cJSON *request, const struct loop_settings *settings, size_t sensors,
                  struct fault *fault);

bool recipe_cook(struct arena *arena, const struct recipe *recipe, struct controller *controller,
                 struct warnings *warnings, struct fault *fault);

/* A request with no eigenvalues, under the settings' limits. */
struct design_request recipe_conditions(const struct loop_settings *settings, double step);

#endif
