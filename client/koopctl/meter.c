#include "client/koopctl/meter.h"

#include "client/koopctl/interrupt.h"
#include "client/koopctl/text.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { BAR_WIDTH = 20, STAGE_WIDTH = 44 };
static const double QUIET_START = 0.5, REDRAW_PERIOD = 0.1;

struct meter meter_start(const struct session *session)
{
    return (struct meter){
        .silent = session->quiet, .terminal = isatty(STDERR_FILENO), .started = monotonic_seconds()};
}

static void draw(const char *stage, double fraction, double elapsed)
{
    fputs("\r\033[K  ", stderr);
    if (isfinite(fraction)) {
        double done = fmin(fmax(fraction, 0), 1);
        fputc('[', stderr);
        for (int i = 0; i < BAR_WIDTH; i++)
            fputc(i < done * BAR_WIDTH - 0.5 ? '#' : '.', stderr);
        fprintf(stderr, "] %3.0f%%  ", 100 * done);
    }
    char *safe = text_safe(stage);
    fprintf(stderr, "%d:%02d  %.*s", (int)elapsed / 60, (int)elapsed % 60, STAGE_WIDTH, safe);
    free(safe);
}

void meter_update(struct meter *meter, const char *stage, double fraction)
{
    double now = monotonic_seconds();
    if (meter->silent || now < meter->started + QUIET_START || now < meter->updated + REDRAW_PERIOD)
        return;
    meter->updated = now;
    if (meter->terminal) {
        draw(stage, fraction, now - meter->started);
        meter->drawn = true;
    } else if (strncmp(stage, meter->stage, sizeof meter->stage - 1) != 0) {
        text_line(stderr, "  %s ...", stage);
        snprintf(meter->stage, sizeof meter->stage, "%s", stage);
    }
}

void meter_clear(struct meter *meter)
{
    if (meter->drawn)
        fputs("\r\033[K", stderr);
    meter->drawn = false;
}
