/* Puts anybody's text into SVG or HTML, where it must stay text. */
#ifndef CLIENT_PLOT_MARKUP_H
#define CLIENT_PLOT_MARKUP_H

#include <stdio.h>

/* Safe between tags and inside a quoted attribute. Bytes that are not UTF-8, and the control characters
 * that XML forbids, become U+FFFD. NULL writes nothing. */
void markup_text(FILE *out, const char *text);

/* About how many pixels the text takes at the given font size. */
double markup_width(const char *text, double font_size);

#endif
