/* The getters and builders of json.h. */
#include "proto/json.h"

#include <math.h>

const cJSON *json_get(const cJSON *object, const char *key)
{
    return cJSON_IsObject(object) ? cJSON_GetObjectItemCaseSensitive(object, key) : NULL;
}

size_t json_length(const cJSON *array)
{
    size_t length = 0;
    for (const cJSON *item = cJSON_IsArray(array) ? array->child : NULL; item; item = item->next)
        length++;
    return length;
}

bool json_as_number(const cJSON *item, double *value)
{
    if (!cJSON_IsNumber(item) || !isfinite(item->valuedouble))
        return false;
    *value = item->valuedouble;
    return true;
}

bool json_as_integer(const cJSON *item, int64_t low, int64_t high, int64_t *value)
{
    double number;
    if (!json_as_number(item, &number) || number != floor(number) || fabs(number) >= 0x1p53 ||
        (int64_t)number < low || (int64_t)number > high)
        return false;
    *value = (int64_t)number;
    return true;
}

static bool as_array(const cJSON *array, size_t count, bool with_nulls, double *values)
{
    if (!cJSON_IsArray(array))
        return false;
    const cJSON *item = array->child;
    for (size_t i = 0; i < count; i++, item = item->next) {
        if (!item)
            return false;
        if (with_nulls && cJSON_IsNull(item))
            values[i] = NAN;
        else if (!json_as_number(item, &values[i]))
            return false;
    }
    return !item;
}

bool json_as_numbers(const cJSON *array, size_t count, double *values)
{
    return as_array(array, count, false, values);
}

bool json_as_readings(const cJSON *array, size_t count, double *values)
{
    return as_array(array, count, true, values);
}

double json_number_or(const cJSON *object, const char *key, double otherwise)
{
    double value;
    return json_as_number(json_get(object, key), &value) ? value : otherwise;
}

const char *json_string_or(const cJSON *object, const char *key, const char *otherwise)
{
    const char *text = cJSON_GetStringValue(json_get(object, key));
    return text ? text : otherwise;
}

bool json_bool_or(const cJSON *object, const char *key, bool otherwise)
{
    const cJSON *item = json_get(object, key);
    return cJSON_IsBool(item) ? cJSON_IsTrue(item) : otherwise;
}

cJSON *json_number(double value)
{
    return isfinite(value) ? cJSON_CreateNumber(value) : cJSON_CreateNull();
}

cJSON *json_numbers(const double *values, size_t count)
{
    cJSON *array = cJSON_CreateArray();
    for (size_t i = 0; i < count; i++)
        if (!json_append(array, json_number(values[i]))) {
            cJSON_Delete(array);
            return NULL;
        }
    return array;
}

cJSON *json_rows(const double *values, size_t rows, size_t cols)
{
    cJSON *array = cJSON_CreateArray();
    for (size_t i = 0; i < rows; i++)
        if (!json_append(array, json_numbers(cols ? values + i * cols : NULL, cols))) {
            cJSON_Delete(array);
            return NULL;
        }
    return array;
}

bool json_set(cJSON *object, const char *key, cJSON *item)
{
    if (object && item) {
        cJSON_DeleteItemFromObjectCaseSensitive(object, key);
        if (cJSON_AddItemToObject(object, key, item))
            return true;
    }
    cJSON_Delete(item);
    return false;
}

bool json_set_number(cJSON *object, const char *key, double value)
{
    return json_set(object, key, json_number(value));
}

bool json_set_string(cJSON *object, const char *key, const char *text)
{
    return json_set(object, key, text ? cJSON_CreateString(text) : cJSON_CreateNull());
}

bool json_set_bool(cJSON *object, const char *key, bool value)
{
    return json_set(object, key, cJSON_CreateBool(value));
}

bool json_append(cJSON *array, cJSON *item)
{
    if (array && item && cJSON_AddItemToArray(array, item))
        return true;
    cJSON_Delete(item);
    return false;
}
