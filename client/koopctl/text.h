/* Printing text that came from outside: a file, a serial port, the daemon.
 *
 * Control characters, direction overrides and bytes that are not UTF-8 are written as \xNN, so that no text
 * can move the cursor, forge a line or retitle the terminal.
 */
#ifndef CLIENT_KOOPCTL_TEXT_H
#define CLIENT_KOOPCTL_TEXT_H

#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>

/* A safe copy, on one line, which the caller frees. */
char *text_safe(const char *text);

void text_put(FILE *out, const char *text);

/* Formats one line, makes all of it safe and ends it. The format holds no newline. */
void text_line(FILE *out, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Writes safe text from column `column`, breaking it between words into lines that start at `indent`, and
 * ends the line. */
void text_wrap(FILE *out, size_t column, size_t indent, const char *text);

/* The formatted text, which the caller frees. */
char *text_format(const char *format, ...) __attribute__((format(printf, 1, 2), returns_nonnull));
char *text_vformat(const char *format, va_list values) __attribute__((returns_nonnull));

/* The columns that UTF-8 text takes, at one for each character. */
size_t text_width(const char *text);

bool text_is_utf8(const char *text);

/* "" for a count of 1, else "s". */
const char *text_plural(double count);

#endif
