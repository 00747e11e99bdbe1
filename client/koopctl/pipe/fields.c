#include "client/koopctl/pipe/fields.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { LONGEST_NUMBER = 63 };
static const char BLANKS[] = " \t";

enum field_kind { FIELD_NUMBER, FIELD_MISSING, FIELD_WORD, FIELD_KINDS };

static bool means_missing(const char *word)
{
    static const char *const words[] = {"",   "nan", "-nan", "inf",  "-inf", "+inf", "ovf",
                                        "na", "n/a", "null", "none", "-",    "?"};
    for (size_t i = 0; i < sizeof words / sizeof words[0]; i++)
        if (strcasecmp(word, words[i]) == 0)
            return true;
    return false;
}

static enum field_kind read_field(const char *text, size_t length, double *value)
{
    char word[LONGEST_NUMBER + 1] = "", *end;
    *value = NAN;
    if (length > LONGEST_NUMBER)
        return FIELD_WORD;
    for (size_t i = 0; i < length; i++)
        word[i] = text[i] == ',' ? '.' : text[i];
    if (means_missing(word))
        return FIELD_MISSING;
    double number = strtod(word, &end);
    if (*end || strspn(word, "+-.0123456789eE") != length || !isfinite(number))
        return FIELD_WORD;
    *value = number;
    return FIELD_NUMBER;
}

static const char *past_label(const char *text)
{
    size_t length = 0;
    while (isalpha((unsigned char)text[0]) && (isalnum((unsigned char)text[length]) || text[length] == '_'))
        length++;
    if (length == 0 || (text[length] != ':' && text[length] != '='))
        return text;
    return text + length + 1 + strspn(text + length + 1, BLANKS);
}

/* What ends a field, with the separator first. A comma that is none is a decimal mark. */
static const char *field_ends(const char *line)
{
    bool has_decimal_commas =
        strchr(line, '\t') && !strchr(line, '.') && !strstr(line, ",\t") && !strstr(line, ", ");
    return strchr(line, ';') || has_decimal_commas ? "; \t" : ", \t";
}

/* Counts the fields of each kind. False if there are too many. */
static bool split(const char *line, size_t expected, struct fields *fields, size_t tally[FIELD_KINDS])
{
    const char *ends = field_ends(line);
    const char *at = line + strspn(line, BLANKS);
    bool after_separator = false;
    /* Many rigs print a separator after the last field too, so an empty last field counts only if needed. */
    while (*at || (after_separator && fields->count + 1 == expected)) {
        if (fields->count == MAX_FIELDS)
            return false;
        at = past_label(at);
        size_t length = strcspn(at, ends);
        tally[read_field(at, length, &fields->values[fields->count++])]++;
        at += length + strspn(at + length, BLANKS);
        after_separator = *at == ends[0];
        if (after_separator)
            at += 1 + strspn(at + 1, BLANKS);
    }
    return true;
}

enum line_kind fields_read(const char *line, size_t expected, struct fields *fields)
{
    size_t tally[FIELD_KINDS] = {0};
    fields->count = 0;
    if (!split(line, expected, fields, tally) || fields->count == 0)
        return LINE_TEXT;
    if (expected == 0)
        return tally[FIELD_WORD] == 0 && tally[FIELD_NUMBER] > 0 ? LINE_SAMPLE : LINE_TEXT;
    bool starts_with_number = !isnan(fields->values[0]);
    bool mostly_words = 2 * tally[FIELD_WORD] >= fields->count;
    if (fields->count == expected && !mostly_words)
        return LINE_SAMPLE;
    return starts_with_number || (!mostly_words && tally[FIELD_NUMBER] > 1) ? LINE_DAMAGED : LINE_TEXT;
}

static bool take_column(const char **text, size_t *column)
{
    char *end;
    if (!isdigit((unsigned char)**text))
        return false;
    *column = strtoul(*text, &end, 10) - 1;
    *text = end;
    return *column < MAX_FIELDS;
}

size_t fields_choose(const char *list, size_t columns[LIMIT_SENSORS])
{
    size_t count = 0, first;
    while (take_column(&list, &first)) {
        size_t last = first;
        if (*list == '-') {
            list++;
            if (!take_column(&list, &last))
                return 0;
        }
        if (last < first || count + (last - first) >= LIMIT_SENSORS)
            return 0;
        while (first <= last)
            columns[count++] = first++;
        if (*list != ',')
            return *list ? 0 : count;
        list++;
    }
    return 0;
}
