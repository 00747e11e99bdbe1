/* The command thread's eye on the loop. It takes in what the tick thread reports, and passes it on to the
 * store, the recorders, the subscribers and `status`. */
#ifndef SERVER_SERVICE_TICK_MONITOR_H
#define SERVER_SERVICE_TICK_MONITOR_H

#include "server/service/service.h"
#include "server/service/tick/ticker.h"

struct monitor *monitor_create(void);
void monitor_destroy(struct monitor *monitor);

/* Afterwards every answer that a plant has had is accounted for, and a trip is stored. */
void monitor_catch_up(struct service *service);

/* As of the last catching up. */
const struct loop_report *monitor_report(const struct monitor *monitor);

/* Samples that the ring had no room for, since the start. */
uint64_t monitor_dropped(const struct monitor *monitor);

/* When the owner's last frame came, on the steady clock; 0 before the first. */
double monitor_last_heard(const struct monitor *monitor);

/* The usual time between samples on the plant's clock; 0 unless a plant is connected. */
double monitor_step(const struct monitor *monitor);

/* How many readings the plant sends; 0 unless one is connected. */
size_t monitor_sensors(const struct monitor *monitor);

/* Whether samples are coming in. */
bool monitor_hears_plant(const struct monitor *monitor);

/* Sets the keys of `status` that are about the plant and its ticks. */
void monitor_describe(const struct monitor *monitor, cJSON *status);

#endif
