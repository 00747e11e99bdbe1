/* The paper's three figures, as SVG. Each returns false if it could not be drawn or written. */
#ifndef TOOLS_PAPER_FIGURES_H
#define TOOLS_PAPER_FIGURES_H

#include "tools/paper/example.h"

#include <stdio.h>

/* 1: the Koopman matrix's leading eigenvalues, and how well each pair predicts a test run. */
bool figure_spectrum(FILE *out, const struct example *example);

/* 2: Phi along closed-loop runs, beside the linear target system. */
bool figure_linearization(FILE *out, const struct example *example);

/* 3: the profile over time, from 3.1 g. */
bool figure_profile(FILE *out, const struct example *example);

#endif
