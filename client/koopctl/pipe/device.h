/* The rig's end of `pipe`: a serial port, or a child program. */
#ifndef CLIENT_KOOPCTL_PIPE_DEVICE_H
#define CLIENT_KOOPCTL_PIPE_DEVICE_H

#include "client/koopctl/session.h"

#include <sys/types.h>

struct device {
    const char *name;
    int from, to; /* descriptors, which never block; a port's are the same */
    pid_t child;  /* 0: a port */
};

struct port_settings {
    double baud;
    const char *framing; /* such as "8N1" */
    bool handshake;      /* by RTS and CTS */
};

/* Both report their own failure. `words` is ended by NULL. */
bool device_open_port(struct session *session, const char *path, const struct port_settings *settings,
                      struct device *device);
bool device_spawn(struct session *session, char *const *words, struct device *device);

/* False, with errno, if the rig has gone or takes nothing for a second. */
bool device_write(const struct device *device, const char *text);

/* Lets what was written leave. A child gets the end of its input, then SIGTERM, then SIGKILL, a second apart.
 * Returns its exit code, or 128 plus its signal; 0 for a port, or for a child that had to be stopped. */
int device_close(struct device *device);

#endif
