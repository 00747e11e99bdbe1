libkoop(3)

# NAME

libkoop - connect a plant to koopd, and give koopd commands

# SYNOPSIS

```
#include <koop.h>

struct koop_options options = KOOP_OPTIONS;
options.u_safe = 0;
struct koop_link *link = koop_link_open(&options, &error);
...
double u = koop_link_step(link, t, readings, sensors)->u;
...
koop_link_close(link);
```

Build with *cc plant.c $(pkg-config --cflags --libs koop)*.

# DESCRIPTION

The library neither prints nor exits, and every wait has a time limit. An object
belongs to one thread at a time. *koop.h* gives each function's contract.

## A plant's link

*koop_link_open*() returns at once, also if the daemon is not running.
*koop_link_step*() sends one sample, and returns the input to apply by the
options' _deadline_ whatever happens. Without an answer it returns the last
input for _hold\_ticks_ samples, and then _u\_safe_. It reconnects by itself,
and never takes a late answer for that of a later sample.

*koop_link_applied*() tells the daemon that the rig held another input than the
one answered. *koop_link_new_run*() makes the daemon forget its integrator and
observer. *koop_link_wait*() waits for the connection.

## Commands

*koop_client_open*() and *koop_client_call*() send a JSON request and return the
reply. *koop_client_upload*() sends a data set of any size.

## Telemetry

*koop_subscriber_open*() and *koop_subscriber_next*() receive ticks, events and
the progress of jobs.

# RETURN VALUE

The open functions return NULL on failure, and those that can fail later return
an _enum koop\_result_. Both fill a _struct koop\_error_ with the cause and the
remedy.

# ENVIRONMENT

*KOOP_TICK*, *KOOP_COMMAND*, *KOOP_TELEMETRY*, *KOOP_KEY* and *KOOP_SERVER_KEY*
stand in for the options that are left NULL.

# SEE ALSO

*koopd*(1), *koopctl*(1), *koopsim*(1)
