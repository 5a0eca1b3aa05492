/* Starting a command that its clients run without a launcher, and whose standard error they take for a
 * failure. */
#ifndef CLI_STAND_IN_H
#define CLI_STAND_IN_H

#include "cli/launch.h"

/* This works as launch() does. Tasks that a launcher starts directly, with one command line in one folder,
 * solve together. Any other call solves its own problem, on $SDPMPI_RANKS ranks that it starts. A front end's
 * complaints must begin with its `name` and a colon. */
int launch_stand_in(FrontEnd *front_end, const char *name, int argc, char **argv);

#endif
