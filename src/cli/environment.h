/* What a process inherits from the launcher that started it, or that started one of its ancestors. Every
 * function is local, and is for use before MPI starts. */
#ifndef CLI_ENVIRONMENT_H
#define CLI_ENVIRONMENT_H

#include <stdbool.h>

/* Whether the variables of a launcher's task are there, and are the parent's as well. */
bool has_callers_launch(void);

/* Whether there is no launch of several tasks to join. */
bool is_only_task(void);

/* Whether standard output ends on a terminal that can erase a line. This may be asked after MPI has started.
 */
bool writes_to_terminal(void);

/* Removes the variables of a task, and leaves the user's settings and SLURM's allocation. */
void forget_launch(void);

/* Open MPI spends a good part of a second probing for network hardware, and more on starting a daemon for a
 * lone process. Neither is of use on one node. The user's own settings are left alone. */
void shorten_start_up(void);

/* Replaces this process with mpirun, or SDPMPI_LAUNCHER, running these words. Returns only on a failure. */
void become_launcher(char *ranks, int count, char *const *words);

#endif
