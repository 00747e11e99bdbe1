/* What the reader has to tell: what it found, what it dropped or guessed, and why it gave up. */
#ifndef CLIENT_KOOPCTL_LOGS_NOTES_H
#define CLIENT_KOOPCTL_LOGS_NOTES_H

#include <cjson/cJSON.h>
#include <stdbool.h>

/* Texts quote the file as it is, so print them through client/koopctl/text.h. */
struct notes {
    const char *file; /* the one being read, which warnings and the error name; may be NULL */
    cJSON *found;     /* an array of sentences */
    cJSON *warnings;  /* likewise */
    char *error;      /* the first failure */
};

struct notes notes_start(void);
void notes_release(struct notes *notes);

void note_found(struct notes *notes, const char *format, ...) __attribute__((format(printf, 2, 3)));
void note_warning(struct notes *notes, const char *format, ...) __attribute__((format(printf, 2, 3)));
void note_error(struct notes *notes, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* For `return note_fail(notes, format, ...)`. A macro, so that analyzers see that it is false. */
#define note_fail(...) (note_error(__VA_ARGS__), false)

#endif
