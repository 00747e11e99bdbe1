/* Labelled lines and tables for the terminal. All text is made safe. */
#ifndef CLIENT_KOOPCTL_LAYOUT_H
#define CLIENT_KOOPCTL_LAYOUT_H

#include <stdio.h>

/* "Label        text", wrapped under the text's first column. */
void layout_field(FILE *out, const char *label, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Sentences, wrapped. */
void layout_paragraph(FILE *out, const char *format, ...) __attribute__((format(printf, 2, 3)));

enum { TABLE_COLUMNS = 8 };

/* Starts zeroed. Every row has as many cells as the first. */
struct table {
    size_t columns, count;
    char **cells;
};

/* table_add(&table, "a", "b") */
#define table_add(table, ...) table_add_row(table, (const char *const[]){__VA_ARGS__, NULL})
void table_add_row(struct table *table, const char *const *cells);

/* Prints it with its columns aligned, and frees it. */
void table_print(FILE *out, struct table *table, int indent);

#endif
