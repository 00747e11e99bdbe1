#include "server/math/fault.h"

#include <stdarg.h>
#include <stdio.h>

void fault_set(struct fault *fault, enum fault_code code, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fault->code = code;
    vsnprintf(fault->message, sizeof fault->message, format, arguments);
    va_end(arguments);
}

const char *fault_word(enum fault_code code)
{
    static const char *const words[] = {
        [FAULT_NONE] = "none",           [FAULT_BAD_REQUEST] = "bad_request", [FAULT_NOT_FOUND] = "not_found",
        [FAULT_CONFLICT] = "conflict",   [FAULT_TOO_LARGE] = "too_large",     [FAULT_FORBIDDEN] = "forbidden",
        [FAULT_BAD_DATA] = "bad_data",   [FAULT_INFEASIBLE] = "infeasible",   [FAULT_STORAGE] = "storage",
        [FAULT_CANCELLED] = "cancelled", [FAULT_INTERNAL] = "internal",
    };
    return words[code];
}

void warnings_add(struct warnings *warnings, const char *format, ...)
{
    if (warnings->count == MAX_WARNINGS)
        return;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(warnings->text[warnings->count++], MESSAGE_SIZE, format, arguments);
    va_end(arguments);
}
