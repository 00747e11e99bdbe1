/* Fills an HTML template from JSON. A path is keys and indices with dots between, such as `gain.0`.
 *
 *     {{path}}              the value as text, escaped; numbers to three digits, lists with commas
 *     {{=path}}             the same, to six digits
 *     {{%path}}             a share, in per cent
 *     {{?path}} ... {{/}}   only if the value is there, and not null, false or empty
 *     {{!path}} ... {{/}}   only otherwise
 *     {{+path}} ... {{/}}   only if it is a number above 0
 *     {{*path}} ... {{/}}   for each item of a list; paths inside start from the item, and {{}} is the item
 *     {{@name}}             whatever the part of that name writes
 */
#ifndef CLIENT_KOOPCTL_VIEW_TEMPLATE_H
#define CLIENT_KOOPCTL_VIEW_TEMPLATE_H

#include <cjson/cJSON.h>
#include <stdio.h>

struct template_part {
    const char *name; /* NULL ends a list of them */
    void (*write)(FILE *out, const cJSON *values);
};

/* The template is ours and must be well formed; the values may be anything. */
void template_fill(FILE *out, const char *template, const cJSON *values, const struct template_part *parts);

/* NULL, or NaN, if the path leads nowhere. */
const cJSON *template_find(const cJSON *values, const char *path);
double template_number(const cJSON *values, const char *path);

#endif
