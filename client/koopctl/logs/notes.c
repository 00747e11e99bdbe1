#include "client/koopctl/logs/notes.h"

#include "client/koopctl/memory.h"
#include "client/koopctl/text.h"

#include <stdlib.h>

struct notes notes_start(void)
{
    return (struct notes){.found = memory_must(cJSON_CreateArray()),
                          .warnings = memory_must(cJSON_CreateArray())};
}

void notes_release(struct notes *notes)
{
    cJSON_Delete(notes->found);
    cJSON_Delete(notes->warnings);
    free(notes->error);
    *notes = (struct notes){0};
}

static char *compose(const char *file, const char *format, va_list values)
{
    char *text = text_vformat(format, values);
    if (!file)
        return text;
    char *named = text_format("%s: %s", file, text);
    free(text);
    return named;
}

static void add(cJSON *list, char *text)
{
    cJSON_AddItemToArray(list, memory_must(cJSON_CreateString(text)));
    free(text);
}

void note_found(struct notes *notes, const char *format, ...)
{
    va_list values;
    va_start(values, format);
    add(notes->found, compose(NULL, format, values));
    va_end(values);
}

void note_warning(struct notes *notes, const char *format, ...)
{
    va_list values;
    va_start(values, format);
    add(notes->warnings, compose(notes->file, format, values));
    va_end(values);
}

void note_error(struct notes *notes, const char *format, ...)
{
    if (notes->error)
        return;
    va_list values;
    va_start(values, format);
    notes->error = compose(notes->file, format, values);
    va_end(values);
}
