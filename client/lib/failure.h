#ifndef CLIENT_LIB_FAILURE_H
#define CLIENT_LIB_FAILURE_H

#include <koop.h>

/* Fills `error`, unless it is NULL, and returns `result`. */
enum koop_result failure_set(struct koop_error *error, enum koop_result result, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

enum koop_result failure_clear(struct koop_error *error);
enum koop_result failure_no_memory(struct koop_error *error);

#endif
