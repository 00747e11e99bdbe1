#ifndef CLIENT_KOOPCTL_VIEW_REPORT_H
#define CLIENT_KOOPCTL_VIEW_REPORT_H

#include <cjson/cJSON.h>
#include <stdio.h>

/* Writes one HTML page that needs no other file and no script, from the reply of `describe`. */
void report_write(FILE *out, const cJSON *described);

#endif
