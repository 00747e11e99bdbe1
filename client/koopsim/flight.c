#include "client/koopsim/flight.h"

#include "client/koopsim/table.h"
#include "proto/json.h"

#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { ROWS = 10 };
/* A run has settled if it stays near rest for this last share of its time. */
static const double QUIET_SHARE = 0.1;
static const double ENDLESS_ROW_SECONDS = 1;

static volatile sig_atomic_t stop_asked;

struct flight {
    const struct sim_settings *settings;
    struct sim_rig *rig;
    struct sim_pilot pilot;
    struct sim_table table;
    struct sim_tick tick;
    uint64_t ticks;
    double began, shown_at; /* by the clock */
    double start, tolerance;
    double quiet_since; /* NaN while away from rest */
    double u_min, u_max;
    bool blew_up;
};

double sim_flight_clock(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

static void sleep_until(double time)
{
    for (double left; !stop_asked && (left = fmin(time - sim_flight_clock(), 0.5)) > 0;)
        nanosleep(&(struct timespec){0, (long)(1e9 * left)}, NULL);
}

static void ask_to_stop(int signal)
{
    (void)signal;
    stop_asked = 1;
}

static double start_profile(const void *context, double z, double x)
{
    (void)x;
    const struct sim_settings *settings = context;
    return settings->start.value(settings->start.context, z * settings->rig.plant.length,
                                 sim_paper_profile(NULL, z, 0));
}

/* In the readings' unit. */
static double deviation(const struct flight *flight)
{
    return flight->rig->spec.gain * sim_rig_deviation(flight->rig);
}

static void show_row(struct flight *flight, double t)
{
    if (!flight->pilot.chatty)
        return;
    if (flight->ticks == 0)
        fprintf(flight->pilot.report, "%10s %12s %12s  %s\n", "t", "deviation", "u", "status");
    fprintf(flight->pilot.report, "%10.6g %12.4g %12.4g  %s\n", t, deviation(flight), flight->tick.u,
            flight->tick.status);
    fflush(flight->pilot.report);
    flight->shown_at = sim_flight_clock();
}

static bool is_row_due(const struct flight *flight, double ticks)
{
    if (isinf(ticks))
        return sim_flight_clock() >= flight->shown_at + ENDLESS_ROW_SECONDS;
    return fmod(flight->ticks, ceil(ticks / ROWS)) == 0;
}

static void advance(struct flight *flight)
{
    const struct sim_tick *tick = &flight->tick;
    if (flight->table.file)
        sim_table_add(&flight->table, 1, tick->t, tick->u, tick->x);
    flight->u_min = fmin(flight->u_min, tick->u);
    flight->u_max = fmax(flight->u_max, tick->u);
    flight->blew_up = !sim_rig_advance(flight->rig, tick->u, flight->settings->probing.dt);
    flight->ticks++;
    if (deviation(flight) > flight->tolerance)
        flight->quiet_since = NAN;
    else if (isnan(flight->quiet_since))
        flight->quiet_since = flight->rig->t;
}

static enum sim_turn fly(struct flight *flight)
{
    const struct sim_settings *settings = flight->settings;
    const double dt = settings->probing.dt, ticks = round(settings->duration / dt);
    struct sim_tick *tick = &flight->tick;
    while (flight->ticks < ticks && !flight->blew_up && !stop_asked) {
        const char *status = tick->status;
        tick->t = flight->ticks * dt;
        tick->x = sim_rig_read(flight->rig);
        tick->ends_at = settings->real_time ? flight->began + (tick->t + dt) / settings->speed : INFINITY;
        const enum sim_turn turn = flight->pilot.steer(flight->pilot.context, tick);
        if (turn != SIM_TURN_ON)
            return turn;
        if (flight->ticks == 0) /* the first input may have been long in coming */
            flight->began = fmax(flight->began, sim_flight_clock() - dt / settings->speed);
        if (is_row_due(flight, ticks) || strcmp(status, tick->status) != 0)
            show_row(flight, tick->t);
        advance(flight);
        if (settings->real_time)
            sleep_until(tick->ends_at);
    }
    if (!flight->blew_up)
        show_row(flight, flight->ticks * dt);
    return SIM_TURN_OVER;
}

static const char *outcome_of(const struct flight *flight)
{
    if (flight->blew_up)
        return "blow-up";
    return flight->quiet_since <= (1 - QUIET_SHARE) * flight->rig->t ? "settled" : "unsettled";
}

static void report_json(const struct flight *flight)
{
    cJSON *report = cJSON_CreateObject();
    json_set_string(report, "outcome", outcome_of(flight));
    json_set_number(report, "t", flight->ticks * flight->settings->probing.dt);
    json_set_number(report, "ticks", flight->ticks);
    json_set_number(report, "start", flight->start);
    json_set_number(report, "deviation", flight->blew_up ? NAN : deviation(flight));
    json_set_number(report, "tolerance", flight->tolerance);
    json_set_number(report, "settled_at", flight->quiet_since);
    json_set_number(report, "u_min", flight->u_min);
    json_set_number(report, "u_max", flight->u_max);
    json_set_string(report, "status", flight->tick.status);
    char *text = json_print(report);
    fprintf(flight->pilot.report, "%s\n", text ? text : "null");
    free(text);
    cJSON_Delete(report);
}

static void report_text(const struct flight *flight)
{
    FILE *out = flight->pilot.report;
    if (flight->blew_up)
        fprintf(out, "The plant blew up at t = %.4g", flight->rig->t);
    else if (strcmp(outcome_of(flight), "settled") == 0)
        fprintf(out, "The plant settled: within %.2g of rest from t = %.4g on", flight->tolerance,
                flight->quiet_since);
    else
        fprintf(out, "The plant ended %.3g from rest at t = %.4g", deviation(flight), flight->rig->t);
    if (flight->u_min < flight->u_max)
        fprintf(out, ", with u from %.3g to %.3g", flight->u_min, flight->u_max);
    fputs(".\n", out);
}

static enum sim_exit conclude(const struct flight *flight)
{
    const char *expected = flight->settings->expect;
    (flight->settings->json ? report_json : report_text)(flight);
    fflush(flight->pilot.report);
    if (!expected)
        return flight->blew_up ? SIM_EXIT_FAILED : SIM_EXIT_OK;
    if (strcmp(expected, outcome_of(flight)) == 0)
        return SIM_EXIT_OK;
    sim_complain("the outcome is %s, not %s", outcome_of(flight), expected);
    return SIM_EXIT_FAILED;
}

static bool take_off(struct flight *flight)
{
    const struct sim_settings *settings = flight->settings;
    struct sim_plant *plant = flight->rig->plant;
    sim_rig_start(flight->rig, 1, (struct sim_term){start_profile, settings});
    for (size_t i = 0; i < plant->points; i++)
        if (!isfinite(plant->x[i]))
            return sim_complain("--start has no finite value at z = %g", plant->z[i]);
    flight->start = deviation(flight);
    flight->tolerance = isnan(settings->tolerance) ? fmax(fmax(0.01 * flight->start, 1e-9),
                                                          5 * settings->rig.noise + settings->rig.resolution)
                                                   : settings->tolerance;
    const struct sigaction action = {.sa_handler = ask_to_stop};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    flight->began = sim_flight_clock();
    return true;
}

enum sim_exit sim_flight_run(const struct sim_settings *settings, struct sim_rig *rig, struct sim_pilot pilot)
{
    struct flight flight = {.settings = settings,
                            .rig = rig,
                            .pilot = pilot,
                            .tick = {.sensors = rig->sensors, .u = settings->link.u_safe, .status = ""},
                            .quiet_since = NAN,
                            .u_min = NAN,
                            .u_max = NAN};
    if (!take_off(&flight))
        return SIM_EXIT_USAGE;
    if (settings->output && !sim_table_open(&flight.table, settings->output, rig->sensors, rig->z))
        return SIM_EXIT_FAILED;
    if (flight.table.file == stdout)
        flight.pilot.report = stderr;
    const enum sim_turn turn = fly(&flight);
    if (flight.table.file && !sim_table_close(&flight.table))
        return SIM_EXIT_FAILED;
    return turn == SIM_TURN_FAILED ? SIM_EXIT_NO_DAEMON : conclude(&flight);
}
