#include "client/lib/failure.h"

#include <stdarg.h>
#include <stdio.h>

enum koop_result failure_set(struct koop_error *error, enum koop_result result, const char *format, ...)
{
    if (error) {
        va_list arguments;
        va_start(arguments, format);
        error->result = result;
        error->code[0] = '\0';
        vsnprintf(error->message, sizeof error->message, format, arguments);
        va_end(arguments);
    }
    return result;
}

enum koop_result failure_clear(struct koop_error *error)
{
    return failure_set(error, KOOP_OK, "%s", "");
}

enum koop_result failure_no_memory(struct koop_error *error)
{
    return failure_set(error, KOOP_FAILED, "out of memory");
}
