/* What every front end does around the library: MPI start-up, signals and the log. */
#ifndef CLI_LAUNCH_H
#define CLI_LAUNCH_H

#include "sdpmpi.h"

#include <stdbool.h>

/* A front end returns the exit code. Only the rank that `speaks` prints. */
typedef int FrontEnd(sdpmpi_solver *solver, MPI_Comm comm, bool speaks, int argc, char **argv);

/* Collective. Runs a front end on a solver that stops at SIGINT, SIGTERM and SIGUSR1. */
int launch(FrontEnd *front_end, int argc, char **argv);

/* Collective. The two steps of that, which leave MPI running. */
void start_up(int *argc, char ***argv);
int run_front_end(FrontEnd *front_end, MPI_Comm comm, int argc, char **argv);

/* Local. */
int set_number(sdpmpi_solver *solver, const char *option, double value);
void get_dimacs(const sdpmpi_solver *solver, double errors[6]);

/* Local. Whether all errors of x (side 1), or of y and s (side 2), are within the bound. */
bool is_feasible(const sdpmpi_solver *solver, int side, double bound);

/* Local. Clients write the default limit of 100 without meaning it, and retries may need more. */
int limit_iterations(sdpmpi_solver *solver, double limit);

#endif
