/* Base64 by RFC 4648, with padding. Three doubles make 32 characters, so both ways go three at a time. */
#include "proto/bytes.h"
#include "proto/json.h"

enum { GROUP = 3, GROUP_BYTES = 24, GROUP_CHARACTERS = 32, INVALID = 64 };

static const char ALPHABET[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

static size_t packed_length(size_t count)
{
    return (8 * count + 2) / 3 * 4;
}

/* Characters that hold bits, as opposed to padding. */
static size_t filled_length(size_t count)
{
    return (64 * count + 5) / 6;
}

static void encode_group(const double *values, size_t count, char *text)
{
    unsigned char bytes[GROUP_BYTES] = {0};
    for (size_t i = 0; i < count; i++)
        bytes_put_f64(bytes + 8 * i, values[i]);
    for (size_t i = 0; i < packed_length(count) / 4; i++) {
        const unsigned bits =
            (unsigned)bytes[3 * i] << 16 | (unsigned)bytes[3 * i + 1] << 8 | bytes[3 * i + 2];
        for (size_t k = 0; k < 4; k++)
            text[4 * i + k] = ALPHABET[bits >> (18 - 6 * k) & 63];
    }
    memset(text + filled_length(count), '=', packed_length(count) - filled_length(count));
}

static bool decode_group(const unsigned char *sextet_of, const char *text, size_t count, double *values)
{
    unsigned char sextets[GROUP_CHARACTERS] = {0}, bytes[GROUP_BYTES], all = 0;
    for (size_t i = 0; i < filled_length(count); i++) {
        sextets[i] = sextet_of[(unsigned char)text[i]];
        all |= sextets[i];
    }
    for (size_t i = 0; i < GROUP_CHARACTERS / 4; i++) {
        const unsigned char *four = sextets + 4 * i;
        bytes[3 * i] = (unsigned char)(four[0] << 2 | four[1] >> 4);
        bytes[3 * i + 1] = (unsigned char)(four[1] << 4 | four[2] >> 2);
        bytes[3 * i + 2] = (unsigned char)(four[2] << 6 | four[3]);
    }
    for (size_t i = 0; i < count; i++)
        values[i] = bytes_get_f64(bytes + 8 * i);
    return !(all & INVALID);
}

cJSON *json_packed(const double *values, size_t count)
{
    cJSON *item = cJSON_CreateNull();
    char *text = item ? cJSON_malloc(packed_length(count) + 1) : NULL;
    if (!text) {
        cJSON_Delete(item);
        return NULL;
    }
    for (size_t i = 0; i < count; i += GROUP)
        encode_group(values + i, count - i < GROUP ? count - i : GROUP, text + packed_length(i));
    text[packed_length(count)] = '\0';
    item->type = cJSON_String;
    item->valuestring = text;
    return item;
}

bool json_packed_count(const cJSON *item, size_t *count)
{
    const char *text = cJSON_GetStringValue(item);
    if (!text)
        return false;
    const size_t length = strlen(text);
    *count = length / 4 * 3 / 8;
    return length == packed_length(*count) &&
           strspn(text + filled_length(*count), "=") == length - filled_length(*count);
}

bool json_as_packed(const cJSON *item, size_t count, double *values)
{
    size_t packed;
    if (!json_packed_count(item, &packed) || packed != count)
        return false;
    unsigned char sextet_of[256];
    memset(sextet_of, INVALID, sizeof sextet_of);
    for (size_t i = 0; i < 64; i++)
        sextet_of[(unsigned char)ALPHABET[i]] = (unsigned char)i;
    for (size_t i = 0; i < count; i += GROUP)
        if (!decode_group(sextet_of, item->valuestring + packed_length(i),
                          count - i < GROUP ? count - i : GROUP, values + i))
            return false;
    return true;
}
