/* The log on standard output. Every function is local. */
#ifndef CLI_DISPLAY_H
#define CLI_DISPLAY_H

#include "sdpmpi.h"

#include <stdbool.h>

typedef struct {
    bool has_open_line; /* It shows a phase, and the next line replaces it. */
} Display;

/* On a terminal, a long phase gets one line that updates. The display must outlast the solves. */
void display_log(sdpmpi_solver *solver, Display *display);

#endif
