/* CURVE key files, in the certificate format of ZeroMQ's own tools. See docs/protocol.md. */
#ifndef PROTO_KEYS_H
#define PROTO_KEYS_H

#include <stdbool.h>

enum { KEY_LENGTH = 40, KEYS_MESSAGE_SIZE = 384 };

/* Both are Z85 text, as zmq_setsockopt() and zmq_curve_keypair() take them. */
struct keys {
    char public_key[KEY_LENGTH + 1];
    char secret_key[KEY_LENGTH + 1]; /* empty if the file holds only the public one */
};

/* Whether `text` is a key: 40 characters of Z85. */
bool keys_valid(const char *text);

/* On failure, `why` names the file and the cause. */
bool keys_read(const char *path, bool needs_secret, struct keys *keys, char why[KEYS_MESSAGE_SIZE]);

/* Never replaces a file. One with the secret key is readable by its owner alone. */
bool keys_write(const char *path, bool with_secret, const struct keys *keys, char why[KEYS_MESSAGE_SIZE]);

#endif
