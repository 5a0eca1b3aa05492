/* MUMPS short of workspace, by a wrapper that the linker puts in its place. */
#include "harness.h"
#include "linalg/sparse/mumps.h"

#include <dmumps_c.h>
#include <string.h>

enum {
    ORDER = 5
};

static int percent_needed;
static int percent_factored_with;

// NOLINTBEGIN(bugprone-reserved-identifier, cert-dcl37-c, cert-dcl51-cpp): the linker's names
void __real_dmumps_c(DMUMPS_STRUC_C *mumps);
void __wrap_dmumps_c(DMUMPS_STRUC_C *mumps);

/* A solve that fails may have spoilt its right-hand side. */
void __wrap_dmumps_c(DMUMPS_STRUC_C *mumps) {
    __real_dmumps_c(mumps);
    percent_factored_with = mumps->job == 2 ? mumps->icntl[13] : percent_factored_with;
    if (mumps->job == 3 && percent_factored_with < percent_needed) {
        mumps->infog[0] = -14;
    }
}
// NOLINTEND(bugprone-reserved-identifier, cert-dcl37-c, cert-dcl51-cpp)

void run_tests(Context *context, Pool *pool) {
    (void)pool;
    const SparseShare share = {ORDER, (int64_t[]){0, 1, 2, 3, 4, 5}, (int[]){0, 1, 2, 3, 4},
                               (double[]){1, 2, 3, 4, 5}};
    Mumps *mumps = NULL;
    CHECK(mumps_create(context, share, true, &mumps) == OK && mumps_factor(mumps) == 0);
    double x[ORDER] = {1, 1, 1, 1, 1};
    percent_needed = 200;
    mumps_solve(mumps, x);
    CHECK(context->error == OK && percent_factored_with >= 200);
    for (int i = 0; i < ORDER; i++) {
        CHECK_SMALL(x[i] * (i + 1) * context->size - 1, 1e-14);
    }
    percent_needed = 1000000;
    mumps_solve(mumps, x);
    CHECK(context->error == ERROR_LIMIT && strstr(context->message, "-14"));
    context->error = OK;
    mumps_destroy(mumps);
}
