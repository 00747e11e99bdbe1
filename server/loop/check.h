/* The part of loop_check() that a snapshot must pass as well. */
#ifndef SERVER_LOOP_CHECK_H
#define SERVER_LOOP_CHECK_H

#include "server/loop/orders.h"

/* Whether the mode has all that it needs. */
bool check_mode(const struct loop_orders *orders, struct fault *fault);

#endif
