#include "cli/display.h"

#include "cli/environment.h"

#include <stdio.h>

static void print(Display *display, const char *line, bool stays_open) {
    printf("%s%s%s", display->has_open_line ? "\r\033[K" : "", line, stays_open ? "" : "\n");
    fflush(stdout);
    display->has_open_line = stays_open;
}

static void print_line(const char *line, void *display) {
    print(display, line, false);
}

static void print_phase(const char *line, void *display) {
    print(display, line, true);
}

void display_log(sdpmpi_solver *solver, Display *display) {
    sdpmpi_set_log(solver, print_line, display);
    sdpmpi_set_phase_log(solver, writes_to_terminal() ? print_phase : NULL, display);
}
