/* What `watch` draws, fitted to a terminal of any size. */
#ifndef CLIENT_KOOPCTL_VIEW_SCREEN_H
#define CLIENT_KOOPCTL_VIEW_SCREEN_H

#include "client/koopctl/view/canvas.h"
#include "client/koopctl/view/digest.h"

enum { CLOCK_SIZE = 16 };

void screen_draw(struct canvas *canvas, const struct live *live, const struct digest *digest);

/* The local time of day, for seconds since 1970. Returns `text`. */
const char *screen_clock(double time, char text[CLOCK_SIZE]);

#endif
