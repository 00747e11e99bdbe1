#include "client/koopctl/layout.h"

#include "client/koopctl/memory.h"
#include "client/koopctl/text.h"

#include <assert.h>
#include <stdlib.h>

enum { LABEL_WIDTH = 14, COLUMN_GAP = 2 };

static void wrap(FILE *out, size_t indent, const char *format, va_list values)
{
    char *text = text_vformat(format, values);
    text_wrap(out, indent, indent, text);
    free(text);
}

void layout_field(FILE *out, const char *label, const char *format, ...)
{
    fprintf(out, "%-*s", LABEL_WIDTH, label);
    va_list values;
    va_start(values, format);
    wrap(out, LABEL_WIDTH, format, values);
    va_end(values);
}

void layout_paragraph(FILE *out, const char *format, ...)
{
    va_list values;
    va_start(values, format);
    wrap(out, 0, format, values);
    va_end(values);
}

void table_add_row(struct table *table, const char *const *cells)
{
    size_t columns = 0;
    while (cells[columns])
        columns++;
    assert(columns > 0 && columns <= TABLE_COLUMNS && (table->count == 0 || columns == table->columns));
    table->columns = columns;
    table->cells = memory_must(reallocarray(table->cells, table->count + columns, sizeof *table->cells));
    for (size_t i = 0; i < columns; i++)
        table->cells[table->count++] = text_safe(cells[i]);
}

static void print_row(FILE *out, char *const *cells, size_t columns, const size_t *widths, int gap)
{
    for (size_t i = 0; i < columns; i++) {
        if (*cells[i]) {
            fprintf(out, "%*s%s", gap, "", cells[i]);
            gap = 0;
        }
        gap += (int)(widths[i] - text_width(cells[i])) + COLUMN_GAP;
    }
    fputc('\n', out);
}

void table_print(FILE *out, struct table *table, int indent)
{
    size_t widths[TABLE_COLUMNS] = {0};
    for (size_t i = 0; i < table->count; i++) {
        size_t width = text_width(table->cells[i]), *widest = &widths[i % table->columns];
        *widest = width > *widest ? width : *widest;
    }
    for (size_t i = 0; i < table->count; i += table->columns)
        print_row(out, table->cells + i, table->columns, widths, indent);
    for (size_t i = 0; i < table->count; i++)
        free(table->cells[i]);
    free(table->cells);
    *table = (struct table){0};
}
