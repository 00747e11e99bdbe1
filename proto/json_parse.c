/* A scan that allocates nothing holds the text to the grammar and the limits; only then does cJSON see it. */
#include "proto/json.h"
#include "proto/limits.h"
#include "proto/utf8.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

enum { END = -1, LONGEST_NUMBER = 63 /* cJSON cuts a longer one in two */ };

struct scan {
    const unsigned char *start, *at, *end;
    size_t values;
    struct json_error *error;
};

static bool refuse(struct scan *scan, const char *what)
{
    snprintf(scan->error->message, sizeof scan->error->message, "%s at byte %zu", what,
             (size_t)(scan->at - scan->start));
    return false;
}

static bool refuse_size(struct scan *scan, int limit, const char *what)
{
    scan->error->too_large = true;
    snprintf(scan->error->message, sizeof scan->error->message, "more than %d %s", limit, what);
    return false;
}

static int peek(const struct scan *scan)
{
    return scan->at < scan->end ? *scan->at : END;
}

static bool take(struct scan *scan, int wanted)
{
    if (peek(scan) != wanted)
        return false;
    scan->at++;
    return true;
}

static bool take_word(struct scan *scan, const char *word)
{
    const size_t length = strlen(word);
    if ((size_t)(scan->end - scan->at) < length || memcmp(scan->at, word, length) != 0)
        return false;
    scan->at += length;
    return true;
}

static bool take_digits(struct scan *scan)
{
    const unsigned char *first = scan->at;
    while (peek(scan) >= '0' && peek(scan) <= '9')
        scan->at++;
    return scan->at > first;
}

static void skip_space(struct scan *scan)
{
    while (take(scan, ' ') || take(scan, '\n') || take(scan, '\r') || take(scan, '\t'))
        ;
}

static bool scan_number(struct scan *scan)
{
    const unsigned char *first = scan->at;
    take(scan, '-');
    if (!take(scan, '0') && !take_digits(scan))
        return refuse(scan, peek(scan) == 'N' || peek(scan) == 'I'
                                ? "JSON has no NaN or Infinity (a missing reading is null)"
                                : "expected a value");
    if (take(scan, '.') && !take_digits(scan))
        return refuse(scan, "expected a digit");
    if (take(scan, 'e') || take(scan, 'E')) {
        if (!take(scan, '+'))
            take(scan, '-');
        if (!take_digits(scan))
            return refuse(scan, "expected a digit");
    }
    return scan->at - first <= LONGEST_NUMBER || refuse_size(scan, LONGEST_NUMBER, "characters in a number");
}

/* The four digits after \u, or 0. */
static unsigned take_code_unit(struct scan *scan)
{
    unsigned unit = 0;
    for (int i = 0; i < 4; i++, scan->at++) {
        const int digit = peek(scan);
        if (digit == END || !isxdigit(digit))
            return 0;
        unit = 16 * unit + (unsigned)(digit <= '9' ? digit - '0' : (digit | 0x20) - 'a' + 10);
    }
    return unit;
}

static bool take_escape(struct scan *scan)
{
    if (!take(scan, 'u'))
        return peek(scan) > 0 && strchr("\"\\/bfnrt", peek(scan)) && take(scan, peek(scan));
    const unsigned unit = take_code_unit(scan);
    if ((unit & 0xfc00) == 0xd800)
        return take_word(scan, "\\u") && (take_code_unit(scan) & 0xfc00) == 0xdc00;
    return unit != 0 && (unit & 0xfc00) != 0xdc00;
}

static bool scan_string(struct scan *scan)
{
    if (!take(scan, '"'))
        return refuse(scan, "expected a key in double quotes");
    for (;;) {
        const unsigned char *at = scan->at;
        while (at < scan->end && *at >= ' ' && *at < 0x80 && *at != '"' && *at != '\\')
            at++;
        scan->at = at;
        if (take(scan, '"'))
            return true;
        if (peek(scan) < ' ')
            return refuse(scan, peek(scan) == END ? "unfinished string" : "control character in a string");
        if (take(scan, '\\')) {
            if (!take_escape(scan))
                return refuse(scan, "invalid escape, or \\u0000, in a string");
            continue;
        }
        const size_t length = utf8_character(at, (size_t)(scan->end - at));
        if (length == 0)
            return refuse(scan, "invalid UTF-8");
        scan->at += length;
    }
}

static bool scan_key(struct scan *scan, size_t keys)
{
    if (keys > LIMIT_JSON_KEYS)
        return refuse_size(scan, LIMIT_JSON_KEYS, "keys in an object");
    skip_space(scan);
    if (!scan_string(scan))
        return false;
    skip_space(scan);
    return take(scan, ':') || refuse(scan, "expected a colon");
}

static bool scan_value(struct scan *scan, int depth);

static bool scan_members(struct scan *scan, int depth, int closer)
{
    if (depth > LIMIT_JSON_DEPTH)
        return refuse_size(scan, LIMIT_JSON_DEPTH, "levels of nesting");
    skip_space(scan);
    if (take(scan, closer))
        return true;
    size_t members = 0;
    do {
        if ((closer == '}' && !scan_key(scan, ++members)) || !scan_value(scan, depth))
            return false;
        skip_space(scan);
    } while (take(scan, ','));
    return take(scan, closer) || refuse(scan, closer == '}' ? "expected , or }" : "expected , or ]");
}

static bool scan_value(struct scan *scan, int depth)
{
    if (++scan->values > LIMIT_JSON_VALUES)
        return refuse_size(scan, LIMIT_JSON_VALUES, "values");
    skip_space(scan);
    if (take(scan, '{'))
        return scan_members(scan, depth + 1, '}');
    if (take(scan, '['))
        return scan_members(scan, depth + 1, ']');
    if (peek(scan) == '"')
        return scan_string(scan);
    if (peek(scan) >= 'a' && (take_word(scan, "null") || take_word(scan, "true") || take_word(scan, "false")))
        return true;
    return scan_number(scan);
}

/* Quadratic in an object's keys, which LIMIT_JSON_KEYS bounds. */
static const char *repeated_key(const cJSON *parent)
{
    for (const cJSON *item = parent->child; item; item = item->next) {
        for (const cJSON *earlier = parent->child; item->string && earlier != item; earlier = earlier->next)
            if (earlier->string && strcmp(earlier->string, item->string) == 0)
                return item->string;
        const char *key = item->child ? repeated_key(item) : NULL;
        if (key)
            return key;
    }
    return NULL;
}

static bool scan_text(const char *text, size_t length, struct json_error *error)
{
    const unsigned char *start = (const unsigned char *)(length ? text : "");
    struct scan scan = {.start = start, .at = start, .end = start + length, .error = error};
    if (!scan_value(&scan, 0))
        return false;
    skip_space(&scan);
    return peek(&scan) == END || refuse(&scan, "text after the value");
}

cJSON *json_parse(const char *text, size_t length, struct json_error *error)
{
    struct json_error unwanted;
    error = error ? error : &unwanted;
    *error = (struct json_error){0};
    if (!scan_text(text, length, error))
        return NULL;
    cJSON *root = cJSON_ParseWithLength(text, length);
    if (!root) {
        *error = (struct json_error){.too_large = true, .message = "more than fits in memory"};
        return NULL;
    }
    const char *key = repeated_key(root);
    if (key) {
        snprintf(error->message, sizeof error->message, "the key \"%.64s\" appears twice", key);
        cJSON_Delete(root);
        return NULL;
    }
    return root;
}

const char *json_member_text(const char *text, size_t length, const cJSON *object, const char *key,
                             size_t *size)
{
    const cJSON *wanted = json_get(object, key);
    const unsigned char *start = (const unsigned char *)text, *value = NULL;
    struct json_error unwanted;
    struct scan scan = {.start = start, .at = start, .end = start + length, .error = &unwanted};
    for (const cJSON *member = wanted ? object->child : NULL; wanted && member != wanted->next;
         member = member->next) {
        skip_space(&scan);
        take(&scan, member == object->child ? '{' : ',');
        scan_key(&scan, 1);
        skip_space(&scan);
        value = scan.at;
        scan_value(&scan, 1);
    }
    *size = value ? (size_t)(scan.at - value) : 0;
    return (const char *)value;
}
