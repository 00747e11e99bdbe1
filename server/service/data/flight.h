/* The flight recorder: the latest samples, kept in memory until a trip makes a data set of them. */
#ifndef SERVER_SERVICE_DATA_FLIGHT_H
#define SERVER_SERVICE_DATA_FLIGHT_H

#include "server/service/service.h"
#include "server/service/tick/ticker.h"

struct flight {
    struct ring records;
    size_t count, sensors;
    bool frozen; /* from the sample that tripped until the trip is stored */
};

bool flight_init(struct flight *flight);
void flight_release(struct flight *flight);

void flight_add(struct flight *flight, const struct tick_record *record);

/* Stores the samples as a data set named after the last trip, and starts afresh. */
void flight_store(struct flight *flight, struct service *service);

#endif
