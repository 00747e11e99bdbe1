/* The daemon's key and the allow-list. Read once, and never changed. */
#ifndef SERVER_SERVICE_NET_ACCESS_H
#define SERVER_SERVICE_NET_ACCESS_H

#include "proto/keys.h"
#include "proto/limits.h"
#include "server/math/fault.h"

enum role { ROLE_PLANT = 1, ROLE_OBSERVER = 2, ROLE_OPERATOR = 4, ROLE_ANY = 7 };

struct caller {
    char name[LIMIT_NAME_LENGTH + 1];
    unsigned roles;
};

struct keyholder {
    char key[KEY_LENGTH + 1];
    struct caller caller;
};

/* All zeros lets everybody in, with every role. */
struct access {
    bool keyed;
    struct keys own;
    size_t count;
    struct keyholder *holders;
};

bool access_read(struct access *access, const char *key_file, const char *allow_file, struct fault *fault);
void access_release(struct access *access);

/* The holder of a public key; NULL for a stranger. */
const struct caller *access_find(const struct access *access, const char *key);

#endif
