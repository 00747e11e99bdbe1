#include "client/koopctl/view/sketch.h"

#include "client/koopctl/memory.h"
#include "client/koopctl/view/template.h"

#include <math.h>
#include <stdlib.h>

struct numbers numbers_of_each(const cJSON *json, const char *path, const char *part)
{
    const cJSON *list = template_find(json, path), *item = cJSON_IsArray(list) ? list->child : NULL;
    struct numbers numbers = {0};
    for (size_t i = 0; i < SKETCH_POINTS; i++) {
        numbers.at[i] = template_number(item, part);
        numbers.count += item != NULL;
        item = item ? item->next : NULL;
    }
    return numbers;
}

struct numbers numbers_at(const cJSON *json, const char *path)
{
    const cJSON *value = template_find(json, path);
    struct numbers numbers = numbers_of_each(value, "", "");
    if (cJSON_IsNumber(value))
        numbers.at[numbers.count++] = value->valuedouble;
    return numbers;
}

struct sketch *sketch_begin(const char *title, const char *x_label, const char *y_label)
{
    struct sketch *sketch = memory_must(calloc(1, sizeof *sketch));
    sketch->panel =
        (struct plot_panel){.title = title, .x.label = x_label, .y.label = y_label, .series = sketch->series};
    return sketch;
}

void sketch_add(struct sketch *sketch, struct plot_series style, const struct numbers *x,
                const struct numbers *y)
{
    const size_t index = sketch->panel.series_count;
    bool shows = false;
    for (size_t i = 0; i < y->count; i++)
        shows |= isfinite(x->at[i]) && isfinite(y->at[i]);
    if (!shows || index == SKETCH_SERIES)
        return;
    sketch->x[index] = *x;
    sketch->y[index] = *y;
    if (style.label) {
        snprintf(sketch->labels[index], SKETCH_LABEL_SIZE, "%s", style.label);
        style.label = sketch->labels[index];
    }
    style.count = y->count;
    style.x = sketch->x[index].at;
    style.y = sketch->y[index].at;
    sketch->series[sketch->panel.series_count++] = style;
}

void sketch_rule(struct sketch *sketch, struct plot_series style, double at)
{
    const struct numbers place = {1, {at}};
    sketch_add(sketch, style, &place, &place);
}

void sketch_end(struct sketch *sketch, FILE *out)
{
    plot_write(
        out, &(struct plot_figure){.title = sketch->panel.title, .panels = &sketch->panel, .panel_count = 1});
    free(sketch);
}
