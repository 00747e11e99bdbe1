#include "server/service/data/flight.h"

#include "server/service/clock.h"
#include "server/service/data/catalog.h"
#include "server/service/data/runs.h"
#include "server/service/data/uploads.h"

/* Ten seconds at 1 kHz, for up to 39 sensors. Little enough for the command thread to write, which it does
 * while the loop is tripped anyway, so that the record is there as soon as `status` shows the trip. */
enum { MOST_SAMPLES = 10000, MOST_BYTES = 4 << 20 };

bool flight_init(struct flight *flight)
{
    *flight = (struct flight){0};
    return ring_init(&flight->records, MOST_BYTES);
}

void flight_release(struct flight *flight)
{
    ring_release(&flight->records);
}

static void forget_oldest(struct flight *flight)
{
    ring_pop(&flight->records, NULL);
    flight->count--;
}

/* A sample with the wrong number of sensors is what trips the loop, and must not push out those before it. */
void flight_add(struct flight *flight, const struct tick_record *record)
{
    if (!flight->frozen && record->answer.in_order && record->answer.status != LOOP_STATUS_MALFORMED) {
        while (flight->count && (flight->count == MOST_SAMPLES || flight->sensors != record->sensors))
            forget_oldest(flight);
        while (!ring_push(&flight->records, record, tick_record_size(record)))
            forget_oldest(flight);
        flight->count++;
        flight->sensors = record->sensors;
    }
    flight->frozen |= record->answer.tripped;
}

/* A user may have taken the name. */
static void choose_name(struct store *store, uint32_t trip, struct dataset_entry *entry)
{
    struct dataset_entry other;
    snprintf(entry->name, sizeof entry->name, "trip-%u", trip);
    for (unsigned n = 2; store_find_dataset(store, entry->name, &other); n++)
        snprintf(entry->name, sizeof entry->name, "trip-%u.%u", trip, n);
}

static void store_record(struct service *service, const struct samples *samples)
{
    struct dataset_entry entry = {.origin = "trip", .time = clock_calendar()};
    catalog_guess_positions(service, samples->sensors, &entry);
    const int64_t batch = uploads_new_batch(service->uploads);
    store_begin(service->store);
    choose_name(service->store, service->state.trips, &entry);
    store_add_dataset(service->store, &entry);
    store_add_samples(service->store, batch, samples);
    store_attach_batch(service->store, batch, entry.id);
    store_prune_datasets(service->store, entry.origin, KEPT_FLIGHT_RECORDS);
    state_note_flight_record(service, entry.name);
    uploads_sweep_soon(service->uploads);
}

void flight_store(struct flight *flight, struct service *service)
{
    struct runs runs = {.held.sensors = flight->sensors};
    struct tick_record record;
    while (ring_pop(&flight->records, &record))
        runs_add_tick(&runs, &record);
    runs_break(&runs);
    flight->count = 0;
    flight->frozen = false;
    if (runs.held.count)
        store_record(service, &runs.held);
    samples_release(&runs.held);
}
