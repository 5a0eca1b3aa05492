/* What every front end does around the library: MPI start-up, signals and the log. */
#ifndef CLI_LAUNCH_H
#define CLI_LAUNCH_H

#include "sdpmpi.h"

#include <stdbool.h>

/* A front end returns the exit code. Only the rank that `speaks` prints. */
typedef int FrontEnd(sdpmpi_solver *solver, bool speaks, int argc, char **argv);

/* Collective. Runs a front end on a solver that stops at SIGINT, SIGTERM and SIGUSR1. */
int launch(FrontEnd *front_end, int argc, char **argv);

/* The same for a command that clients start without mpirun: it starts itself on $SDPMPI_RANKS ranks. */
int launch_stand_in(FrontEnd *front_end, int argc, char **argv);

/* Local. */
int set_number(sdpmpi_solver *solver, const char *option, double value);
void get_dimacs(const sdpmpi_solver *solver, double errors[6]);

/* A log callback for standard output. */
void print_line(const char *line, void *user);

#endif
