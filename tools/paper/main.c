/* Reproduces the example of Deutscher and Enderes: prints its numbers beside ours, and draws its figures. */
#include "client/koopsim/preset.h"
#include "tools/paper/figures.h"
#include "tools/paper/numbers.h"

#include <errno.h>
#include <limits.h>
#include <string.h>

static const struct figure {
    const char *name;
    bool (*draw)(FILE *out, const struct example *example);
} FIGURES[] = {
    {"spectrum", figure_spectrum},
    {"linearization", figure_linearization},
    {"profile", figure_profile},
};

struct job {
    const char *folder;
    struct sim_rig *rig;
    struct sim_data *data;
};

static bool write_figure(const char *folder, const struct figure *figure, const struct example *example,
                         struct fault *fault)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/paper-%s.svg", folder, figure->name);
    FILE *out = fopen(path, "w");
    if (!out)
        return fail(fault, FAULT_STORAGE, "cannot write %s: %s", path, strerror(errno));
    const bool drawn = figure->draw(out, example);
    if (fclose(out) != 0 || !drawn)
        return fail(fault, FAULT_INTERNAL, "could not draw %s", path);
    printf("Wrote %s\n", path);
    return true;
}

static bool reproduce(struct arena *arena, void *context, struct fault *fault)
{
    const struct job *job = context;
    if (!job->data)
        return fail(fault, FAULT_TOO_LARGE, "out of memory");
    struct example example = {.arena = arena, .rig = job->rig};
    if (!example_learn(&example, job->data, fault) || !numbers_print(&example, fault))
        return false;
    putchar('\n');
    for (size_t f = 0; f < sizeof FIGURES / sizeof *FIGURES; f++)
        if (!write_figure(job->folder, &FIGURES[f], &example, fault))
            return false;
    return true;
}

int main(int argc, char **argv)
{
    if (argc != 2 || argv[1][0] == '-') {
        fprintf(stderr, "Usage: %s FOLDER\nWrites the figures into FOLDER, which must exist.\n", argv[0]);
        return 2;
    }
    struct sim_rig_spec spec = sim_preset_find("paper")->rig;
    spec.sensors = 0;
    struct job job = {argv[1], sim_rig_create(&spec), NULL};
    job.data = job.rig ? sim_data_pairs(job.rig, 200, 0.1) : NULL;

    struct arena arena = {0};
    struct fault fault;
    const bool done = arena_guard(&arena, reproduce, &job, &fault);
    if (!done)
        fprintf(stderr, "%s: %s\n", argv[0], fault.message);
    arena_release(&arena);
    sim_data_destroy(job.data);
    sim_rig_destroy(job.rig);
    return done ? 0 : 1;
}
