/* Binding a socket, with the checks that ZeroMQ leaves out. */
#ifndef SERVER_SERVICE_NET_ENDPOINT_H
#define SERVER_SERVICE_NET_ENDPOINT_H

#include "server/math/fault.h"

/* Whether only this machine can reach the endpoint. In doubt, false. */
bool endpoint_is_local(const char *endpoint);

/* `flag` is the option that gave the endpoint, for the message. */
bool endpoint_bind(void *socket, const char *flag, const char *endpoint, struct fault *fault);

/* Removes the file that a bound ipc endpoint leaves behind. */
void endpoint_remove(const char *endpoint);

void socket_set_integer(void *socket, int option, int value);

/* ZeroMQ drops a peer that sends a larger frame, without a word to either side. */
void socket_limit_frames(void *socket, long bytes);

#endif
