#include "harness.h"

#include "base/comm/comm.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>

static char case_name[256];
static int checks;
static int failures;
static uint64_t random_state = 20240229;

void check(bool passed, const char *text, double value, const char *file, int line) {
    checks++;
    if (!passed) {
        failures++;
        fprintf(stderr, "%s:%d: [%s] failed: %s (%g)\n", file, line, case_name, text, value);
    }
}

void check_small(double error, double bound, const char *text, const char *file, int line) {
    check(fabs(error) <= bound, text, error, file, line);
}

void name_case(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(case_name, sizeof case_name, format, arguments);
    va_end(arguments);
}

double random_between(double low, double high) {
    random_state = random_state * 6364136223846793005U + 1442695040888963407U;
    return low + (high - low) * (double)(random_state >> 11) * 0x1p-53;
}

int random_below(int count) {
    return (int)random_between(0, count);
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    Context context = {.comm = MPI_COMM_WORLD, .deadline = INFINITY};
    MPI_Comm_rank(context.comm, &context.rank);
    MPI_Comm_size(context.comm, &context.size);
    clock_start(&context.clock);
    Pool pool = {.context = &context};
    run_tests(&context, &pool);
    pool_release(&pool);
    const double failed = comm_sum(&context, failures);
    const double passed = comm_sum(&context, checks) - failed;
    if (context.rank == 0) {
        printf("%.0f passed, %.0f failed\n", passed, failed);
    }
    MPI_Finalize();
    return failed > 0 || passed == 0;
}
