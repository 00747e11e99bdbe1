#ifndef CLIENT_LIB_OPTIONS_H
#define CLIENT_LIB_OPTIONS_H

#include <koop.h>
#include <stdbool.h>

/* Copies a caller's structure, which begins with its size, over our defaults. An older caller's is shorter,
 * and the rest stays. A newer one's is longer, and is refused if it uses what we do not know. */
bool options_adopt(void *ours, size_t our_size, size_t oldest_size, const void *theirs,
                   struct koop_error *error);

/* The caller's options (NULL: the defaults), with what they leave open taken from the environment. */
bool options_resolve(const struct koop_options *given, const char *endpoint_variable,
                     const char *default_endpoint, struct koop_options *options, struct koop_error *error);

#endif
