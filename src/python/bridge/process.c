/* MPI inside a Python process, which may use it too. */
#include "python/bridge/bridge.h"

#include "api/handle.h"
#include "base/comm/comm.h"
#include "cli/environment.h"

#include <stdlib.h>
#include <string.h>

/* The symbols of an MPI that Python has loaded come before those of ours. This one call is safe with any. */
static bool has_own_mpi(void) {
    char version[1 << 14] = "";
    int length = 0;
    MPI_Get_library_version(version, &length);
#ifdef OPEN_MPI
    return strstr(version, "MPICH") == NULL && strstr(version, "Intel(R) MPI") == NULL;
#else
    return strstr(version, "Open MPI") == NULL;
#endif
}

int sdpmpi_python_mpi_state(void) {
    int has_started = 0;
    int has_ended = 0;
    MPI_Initialized(&has_started);
    MPI_Finalized(&has_ended);
    if (has_ended || !has_own_mpi()) {
        return MPI_IS_OUT_OF_REACH;
    }
    if (!has_started) { /* starting alone would spoil a later import of mpi4py in a launch */
        return is_only_task() ? MPI_MAY_BE_STARTED : MPI_IS_OUT_OF_REACH;
    }
    int level = 0;
    int is_main = 0;
    MPI_Query_thread(&level);
    MPI_Is_thread_main(&is_main);
    return is_main || level >= MPI_THREAD_SERIALIZED ? MPI_IS_READY : MPI_IS_OUT_OF_REACH;
}

void sdpmpi_python_start_mpi(int is_alone) {
    if (is_alone) {
        forget_launch();
        setenv("OMPI_MCA_opal_signal", "", 0); /* the handlers of crashes stay Python's */
    }
    shorten_start_up();
    int provided = 0;
    MPI_Init_thread(NULL, NULL, MPI_THREAD_SERIALIZED, &provided);
}

void sdpmpi_python_become_launcher(char *ranks, int count, char *const *words) {
    forget_launch();
    become_launcher(ranks, count, words);
}

void sdpmpi_python_end_mpi(void) {
    MPI_Finalize();
}

int sdpmpi_python_communicator(int is_alone) {
    return (int)MPI_Comm_c2f(is_alone ? MPI_COMM_SELF : MPI_COMM_WORLD);
}

sdpmpi_solver *sdpmpi_python_create(int communicator, int *rank, int *size) {
    MPI_Comm comm = MPI_Comm_f2c((MPI_Fint)communicator);
    MPI_Comm_rank(comm, rank);
    MPI_Comm_size(comm, size);
    return sdpmpi_create(comm);
}

int sdpmpi_python_rank_among(int ranks) {
    int rank = 0;
    int size = 0;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    return size == ranks ? rank : -1;
}

void sdpmpi_python_await(char *text, int length) {
    comm_rest(&(Context){.comm = MPI_COMM_WORLD});
    MPI_Bcast(text, length, MPI_CHAR, 0, MPI_COMM_WORLD);
}

int sdpmpi_python_json(sdpmpi_solver *solver, char **text) {
    return code_of(result_to_json(begin_call(solver), &solver->result, true, text));
}

void sdpmpi_python_free(char *text) {
    free(text);
}
