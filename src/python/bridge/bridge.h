/* What the Python package calls beyond sdpmpi.h. It is private, and changes with sdpmpi/_library.py. Errors
 * are as in sdpmpi.h. */
#ifndef PYTHON_BRIDGE_H
#define PYTHON_BRIDGE_H

#include "sdpmpi.h"

/* process.c; local but for create and json. */

enum {
    MPI_IS_READY,
    MPI_MAY_BE_STARTED,
    /* It has ended, is another vendor's, forbids this thread, or awaits a launch's tasks. */
    MPI_IS_OUT_OF_REACH,
};

SDPMPI_API int sdpmpi_python_mpi_state(void);

/* Alone, it leaves the environment changed. Otherwise it joins the launch. */
SDPMPI_API void sdpmpi_python_start_mpi(int is_alone);
SDPMPI_API void sdpmpi_python_end_mpi(void);

/* Leaves any launch that this process is a task of, and starts another. Returns only on a failure. */
SDPMPI_API void sdpmpi_python_become_launcher(char *ranks, int count, char *const *words);

/* Fortran's handles are integers in every MPI. */
SDPMPI_API int sdpmpi_python_communicator(int is_alone);
SDPMPI_API sdpmpi_solver *sdpmpi_python_create(int communicator, int *rank, int *size);

/* These are for launched ranks. The first is -1 unless there are so many. In the second, which is collective,
 * they sleep until rank 0 brings its text. */
SDPMPI_API int sdpmpi_python_rank_among(int ranks);
SDPMPI_API void sdpmpi_python_await(char *text, int length);

/* The text is for sdpmpi_python_free(). */
SDPMPI_API int sdpmpi_python_json(sdpmpi_solver *solver, char **text);
SDPMPI_API void sdpmpi_python_free(char *text);

/* blocks.c; collective. */

/* Adds each block of x and s, in full, at its offset in the zeroed arrays of its owner. Without owners, every
 * rank gets all `length` numbers. */
SDPMPI_API int sdpmpi_python_get_blocks(sdpmpi_solver *solver, const int64_t *owners, const int64_t *offsets,
                                        int64_t length, double *x, double *s);

/* model.c; collective. A model is as in a CBF file. Its coordinates are numbered through all the sections,
 * and in a matrix by columns of the upper triangle. */

/* A section is four numbers: its family, cone, order, and whether it is the origin. A term adds its value
 * times a variable to an expression, where -1 stands for the number 1, or for the objective. Rank 0's count.
 */
SDPMPI_API int sdpmpi_python_define_model(sdpmpi_solver *solver, int64_t section_count,
                                          const int64_t *sections, int64_t term_count,
                                          const int64_t *expressions, const int64_t *variables,
                                          const double *values);

/* Solves, from a value and then a multiplier for each coordinate if `guess` has them. Adds the same of the
 * solution to `point`, which is zeroed. A stale guess is the answer for other data, and `earlier` may have
 * the one before it. */
SDPMPI_API int sdpmpi_python_solve_model(sdpmpi_solver *solver, const double *guess, int is_stale,
                                         const double *earlier, double *point);

#endif
