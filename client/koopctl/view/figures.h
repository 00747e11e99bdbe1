/* The report's pictures. Each writes one SVG from the reply of `describe`, whatever that lacks. */
#ifndef CLIENT_KOOPCTL_VIEW_FIGURES_H
#define CLIENT_KOOPCTL_VIEW_FIGURES_H

#include <cjson/cJSON.h>
#include <stdio.h>

void figure_spectrum(FILE *out, const cJSON *described);
void figure_held_out(FILE *out, const cJSON *described);
void figure_held_out_error(FILE *out, const cJSON *described);
void figure_koopman_errors(FILE *out, const cJSON *described);
void figure_sensitivity(FILE *out, const cJSON *described);
void figure_nonlinearity(FILE *out, const cJSON *described);
void figure_loop_gain(FILE *out, const cJSON *described);
void figure_loop_phase(FILE *out, const cJSON *described);
void figure_response(FILE *out, const cJSON *described);
void figure_response_input(FILE *out, const cJSON *described);

#endif
