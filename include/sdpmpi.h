/* sdpmpi: optimisation over products of symmetric cones, on MPI.
 *
 * A collective function must be called by every rank of the solver's communicator, and returns the same
 * value on all of them. A function that returns int gives SDPMPI_OK or an error, and sdpmpi_error() says why.
 */
#ifndef SDPMPI_H
#define SDPMPI_H

#include <mpi.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define SDPMPI_VERSION "1.0.0"
#define SDPMPI_API __attribute__((visibility("default")))

enum {
    SDPMPI_OK = 0,
    SDPMPI_ERROR_INPUT = 2,    /* bad usage or bad data */
    SDPMPI_ERROR_RESOURCE = 3, /* out of memory, or a file cannot be written */
};

typedef struct sdpmpi_solver sdpmpi_solver;

/* Gets each line of the log, without a newline, on rank 0. */
typedef void sdpmpi_log_callback(const char *line, void *user);

/* Polled every few seconds at most; nonzero on any rank that works on the problem stops the solve. */
typedef int sdpmpi_stop_callback(void *user);

SDPMPI_API const char *sdpmpi_version(void);

/* Collective. MPI must be initialised; the solver works on a duplicate of comm. NULL if out of memory. */
SDPMPI_API sdpmpi_solver *sdpmpi_create(MPI_Comm comm);

/* Collective. Accepts NULL. */
SDPMPI_API void sdpmpi_destroy(sdpmpi_solver *solver);

/* Local. The cause of the last call's error. */
SDPMPI_API const char *sdpmpi_error(const sdpmpi_solver *solver);

/* Local, but every rank must set the same options. The names and values are those of the command line,
 * without the dashes; a switch takes "1" or "0". */
SDPMPI_API int sdpmpi_set_option(sdpmpi_solver *solver, const char *name, const char *value);

/* Local. The name of option number `index`, or NULL past the last. `argument` is NULL for a switch. */
SDPMPI_API const char *sdpmpi_describe_option(int index, const char **argument, const char **help);

/* Local. Without a log callback the solver is silent. */
SDPMPI_API void sdpmpi_set_log(sdpmpi_solver *solver, sdpmpi_log_callback *log, void *user);
SDPMPI_API void sdpmpi_set_stop(sdpmpi_solver *solver, sdpmpi_stop_callback *stop, void *user);

/* Collective. Rank 0 reads the file, in any format that the program does. */
SDPMPI_API int sdpmpi_read(sdpmpi_solver *solver, const char *path);

/* Collective. Solves, and writes the files that the options name. SDPMPI_OK means that there is a status. */
SDPMPI_API int sdpmpi_solve(sdpmpi_solver *solver);

/* Local. The status as the JSON result spells it, such as "optimal"; "unsolved" before a solve. */
SDPMPI_API const char *sdpmpi_status(const sdpmpi_solver *solver);

#ifdef __cplusplus
}
#endif

#endif
