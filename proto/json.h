/* JSON that is strict on the way in and exact on the way out, around cJSON.
 *
 * Read text only with json_parse() and write it only with json_print(): cJSON's own parser accepts much that
 * is not JSON, and its printer changes one double in six. Between the two, trees are plain cJSON.
 * Neither depends on the locale. Whatever creates an item or a text returns NULL when memory runs out.
 */
#ifndef PROTO_JSON_H
#define PROTO_JSON_H

#include <cjson/cJSON.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Text */

struct json_error {
    bool too_large; /* past a limit of proto/limits.h, and perhaps well formed */
    char message[160];
};

/* One value by RFC 8259 in valid UTF-8, with no NUL in a string and no repeated key. `text` need not be
 * terminated. Returns NULL, and fills `error` unless that is NULL, for anything else. */
cJSON *json_parse(const char *text, size_t length, struct json_error *error);

/* A member's value as it stands in the text, from which json_parse() made `object`. NULL if it is absent. */
const char *json_member_text(const char *text, size_t length, const cJSON *object, const char *key,
                             size_t *size);

/* Every number reads back as the same double; NaN and infinity become null, and bytes that are not UTF-8
 * become U+FFFD. Release the text with free(). */
char *json_print(const cJSON *item);

/* The same, indented for people, with each array of plain values on one line. */
char *json_print_pretty(const cJSON *item);

/* A short text that reads back as `value`, or "null". Returns its length. */
enum { JSON_NUMBER_SIZE = 32 };
size_t json_format_number(double value, char text[JSON_NUMBER_SIZE]);

/* Checked getters. Each takes NULL, and is false for the wrong type or a number that is not finite. */

const cJSON *json_get(const cJSON *object, const char *key); /* case-sensitive; NULL if absent */
size_t json_length(const cJSON *array);                      /* 0 for anything else */

bool json_as_number(const cJSON *item, double *value);
bool json_as_integer(const cJSON *item, int64_t low, int64_t high, int64_t *value);

/* An array of exactly `count` numbers. json_as_readings() also takes null, as NaN. */
bool json_as_numbers(const cJSON *array, size_t count, double *values);
bool json_as_readings(const cJSON *array, size_t count, double *values);

/* The member's value, or `otherwise` if it is absent or of another type. */
double json_number_or(const cJSON *object, const char *key, double otherwise);
const char *json_string_or(const cJSON *object, const char *key, const char *otherwise);
bool json_bool_or(const cJSON *object, const char *key, bool otherwise);

/* Builders. A number that is not finite becomes null. */

cJSON *json_number(double value);
cJSON *json_numbers(const double *values, size_t count);
cJSON *json_rows(const double *values, size_t rows, size_t cols); /* an array of arrays */

/* Sets a member, in place of any of that name. Takes `item` over, also on failure; either may be NULL. */
bool json_set(cJSON *object, const char *key, cJSON *item);
bool json_set_number(cJSON *object, const char *key, double value);
bool json_set_string(cJSON *object, const char *key, const char *text); /* NULL text: null */
bool json_set_bool(cJSON *object, const char *key, bool value);
bool json_append(cJSON *array, cJSON *item);

/* Packed arrays: one string, the base64 of little-endian doubles. Some thirty times quicker than digits. */

cJSON *json_packed(const double *values, size_t count);

/* False unless `item` is a string as long as the base64 of some number of doubles. */
bool json_packed_count(const cJSON *item, size_t *count);

/* False unless `item` packs exactly `count` doubles. They may be NaN or infinite. */
bool json_as_packed(const cJSON *item, size_t count, double *values);

#endif
