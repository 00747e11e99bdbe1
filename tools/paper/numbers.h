/* The paper's published numbers beside ours. */
#ifndef TOOLS_PAPER_NUMBERS_H
#define TOOLS_PAPER_NUMBERS_H

#include "tools/paper/example.h"

bool numbers_print(const struct example *example, struct fault *fault);

#endif
