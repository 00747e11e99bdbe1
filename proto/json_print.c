#include "proto/json.h"
#include "proto/utf8.h"

#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Writes digits / 10^decimals. */
static size_t format_decimal(bool negative, uint64_t digits, size_t decimals, char *text)
{
    char reversed[JSON_NUMBER_SIZE];
    size_t count = 0, length = 0;
    for (; digits || count <= decimals; digits /= 10)
        reversed[count++] = (char)('0' + digits % 10);
    if (negative)
        text[length++] = '-';
    while (count) {
        if (count == decimals)
            text[length++] = '.';
        text[length++] = reversed[--count];
    }
    text[length] = '\0';
    return length;
}

/* printf takes its decimal mark from the locale of the program that uses the library. */
static size_t format_digits(double value, int digits, char *text)
{
    const locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    const locale_t before = uselocale(plain);
    int length = snprintf(text, JSON_NUMBER_SIZE, "%.*g", digits, value);
    if (digits < 17 && strtod(text, NULL) != value)
        length = snprintf(text, JSON_NUMBER_SIZE, "%.17g", value);
    uselocale(before);
    if (plain)
        freelocale(plain);
    return (size_t)length;
}

size_t json_format_number(double value, char text[JSON_NUMBER_SIZE])
{
    if (!isfinite(value))
        return (size_t)snprintf(text, JSON_NUMBER_SIZE, "null");
    if (value == 0 && signbit(value)) /* some parsers read -0 as the integer 0 */
        return (size_t)snprintf(text, JSON_NUMBER_SIZE, "-0.0");
    const double size = fabs(value);
    if (size >= 1e15 || (size < 1e-5 && size > 0))
        return format_digits(value, 15, text);

    /* Both operands of the division are exact, so it rounds just as reading the decimal will. */
    double scale = 1;
    for (size_t decimals = 0; size * scale < 1e15; decimals++) {
        const uint64_t digits = (uint64_t)llrint(size * scale);
        if ((double)digits / scale == size)
            return format_decimal(value < 0, digits, decimals, text);
        scale *= 10;
    }
    return format_digits(value, 17, text);
}

struct printer {
    char *text; /* NULL once memory has run out */
    size_t length, room;
    bool pretty;
};

static void put(struct printer *out, const void *bytes, size_t count)
{
    if (out->text && out->length + count >= out->room) {
        out->room = 2 * out->room + count;
        char *larger = realloc(out->text, out->room);
        if (!larger)
            free(out->text);
        out->text = larger;
    }
    if (!out->text)
        return;
    memcpy(out->text + out->length, bytes, count);
    out->length += count;
}

static void put_text(struct printer *out, const char *text)
{
    put(out, text, strlen(text));
}

/* Returns the bytes used. DEL and the C1 controls are escaped too, so that the text is safe on a terminal. */
static size_t put_special(struct printer *out, const unsigned char *at, size_t left)
{
    const size_t length = utf8_character(at, left);
    char escape[8];
    if (length == 0)
        put_text(out, "\\ufffd");
    else if (*at == '"' || *at == '\\' || *at == '\n')
        put(out, (char[]){'\\', (char)(*at == '\n' ? 'n' : *at)}, 2);
    else if (length == 1 || (at[0] == 0xc2 && at[1] < 0xa0))
        put(out, escape, (size_t)snprintf(escape, sizeof escape, "\\u%04x", at[length - 1]));
    else
        put(out, at, length);
    return length ? length : 1;
}

static void put_string(struct printer *out, const char *text)
{
    const unsigned char *at = (const unsigned char *)text, *end = at + strlen(text);
    put_text(out, "\"");
    while (at < end) {
        const unsigned char *plain = at;
        while (*at >= ' ' && *at < 0x7f && *at != '"' && *at != '\\')
            at++;
        put(out, plain, (size_t)(at - plain));
        if (at < end)
            at += put_special(out, at, (size_t)(end - at));
    }
    put_text(out, "\"");
}

static void put_line_break(struct printer *out, int depth)
{
    put_text(out, "\n");
    for (int i = 0; i < depth; i++)
        put_text(out, "  ");
}

static bool needs_lines(const cJSON *parent)
{
    for (const cJSON *item = parent->child; item; item = item->next)
        if (item->child || cJSON_IsObject(parent))
            return true;
    return false;
}

static void put_value(struct printer *out, const cJSON *item, int depth);

static void put_members(struct printer *out, const cJSON *parent, int depth)
{
    const bool keyed = cJSON_IsObject(parent), lines = out->pretty && needs_lines(parent);
    put_text(out, keyed ? "{" : "[");
    for (const cJSON *item = parent->child; item; item = item->next) {
        if (lines)
            put_line_break(out, depth + 1);
        if (keyed) {
            put_string(out, item->string);
            put_text(out, out->pretty ? ": " : ":");
        }
        put_value(out, item, depth + 1);
        if (item->next)
            put_text(out, out->pretty && !lines ? ", " : ",");
    }
    if (lines)
        put_line_break(out, depth);
    put_text(out, keyed ? "}" : "]");
}

static void put_value(struct printer *out, const cJSON *item, int depth)
{
    char number[JSON_NUMBER_SIZE];
    if (cJSON_IsNumber(item))
        put(out, number, json_format_number(item->valuedouble, number));
    else if (cJSON_IsArray(item) || cJSON_IsObject(item))
        put_members(out, item, depth);
    else if (cJSON_IsString(item))
        put_string(out, item->valuestring);
    else if (cJSON_IsRaw(item))
        put_text(out, item->valuestring);
    else
        put_text(out, cJSON_IsTrue(item) ? "true" : cJSON_IsFalse(item) ? "false" : "null");
}

static char *print(const cJSON *item, bool pretty)
{
    enum { FIRST_ROOM = 512 };
    if (!item)
        return NULL;
    struct printer out = {.text = malloc(FIRST_ROOM), .room = FIRST_ROOM, .pretty = pretty};
    put_value(&out, item, 0);
    put(&out, "", 1);
    return out.text;
}

char *json_print(const cJSON *item)
{
    return print(item, false);
}

char *json_print_pretty(const cJSON *item)
{
    return print(item, true);
}
