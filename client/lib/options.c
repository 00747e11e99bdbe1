#include "client/lib/options.h"

#include "client/lib/failure.h"

#include <stdlib.h>
#include <string.h>

enum { LARGEST_STRUCTURE = 4096 };

const char *koop_version(void)
{
    return KOOP_VERSION;
}

bool options_adopt(void *ours, size_t our_size, size_t oldest_size, const void *theirs,
                   struct koop_error *error)
{
    const size_t size = *(const size_t *)theirs;
    if (size < oldest_size || size > LARGEST_STRUCTURE) {
        failure_set(error, KOOP_INVALID, "a structure's size is %zu; start from KOOP_OPTIONS or KOOP_UPLOAD",
                    size);
        return false;
    }
    for (size_t i = our_size; i < size; i++)
        if (((const unsigned char *)theirs)[i]) {
            failure_set(error, KOOP_INVALID,
                        "the program sets an option that libkoop %s lacks; upgrade libkoop", KOOP_VERSION);
            return false;
        }
    memcpy(ours, theirs, size < our_size ? size : our_size);
    return true;
}

static const char *first_of(const char *given, const char *variable, const char *otherwise)
{
    const char *text = given ? given : secure_getenv(variable);
    return text && *text ? text : otherwise;
}

bool options_resolve(const struct koop_options *given, const char *endpoint_variable,
                     const char *default_endpoint, struct koop_options *options, struct koop_error *error)
{
    const size_t oldest_size = offsetof(struct koop_options, reserved) + sizeof options->reserved;
    *options = (struct koop_options)KOOP_OPTIONS;
    if (given && !options_adopt(options, sizeof *options, oldest_size, given, error))
        return false;
    options->endpoint = first_of(options->endpoint, endpoint_variable, default_endpoint);
    options->key_file = first_of(options->key_file, "KOOP_KEY", NULL);
    options->server_key = first_of(options->server_key, "KOOP_SERVER_KEY", NULL);
    return true;
}
