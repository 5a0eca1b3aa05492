/* The public interface: two solves at once on two communicators, each rank giving only its own blocks. */
#include "harness.h"
#include "sdpmpi.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    BLOCKS = 6
};

static void count_line(const char *line, void *count) {
    *(int *)count += line != NULL;
}

static void follow(const sdpmpi_progress *progress, void *last) {
    CHECK(progress->iteration == ((sdpmpi_progress *)last)->iteration + 1);
    CHECK(progress->iteration > 0 ? !(progress->seconds_left < 0) : isnan(progress->seconds_left));
    *(sdpmpi_progress *)last = *progress;
}

static int stop_at_third_poll(void *polls) {
    return ++*(int *)polls >= 3;
}

/* Block k has trace 1 and minimises 2 scale (k + 1) X_01, so X_01 = -1/2. */
static void build(sdpmpi_solver *solver, MPI_Comm comm, double scale) {
    int rank = 0;
    int size = 0;
    MPI_Comm_rank(comm, &rank);
    MPI_Comm_size(comm, &size);
    double b[BLOCKS];
    int cones[BLOCKS];
    int64_t orders[BLOCKS];
    for (int k = 0; k < BLOCKS; k++) {
        b[k] = 1;
        cones[k] = SDPMPI_SEMIDEFINITE;
        orders[k] = 2;
    }
    CHECK(sdpmpi_define(solver, BLOCKS, b, BLOCKS, cones, orders) == SDPMPI_OK);
    for (int k = rank; k < BLOCKS; k += size) {
        const sdpmpi_entry entries[] = {{k, k, 0, 0, 1, 0},
                                        {k, k, 1, 1, 1, 0},
                                        {SDPMPI_OBJECTIVE, k, 1, 0, scale * k, 0},
                                        {SDPMPI_OBJECTIVE, k, 0, 1, scale, 0}};
        CHECK(sdpmpi_add_entries(solver, COUNT_OF(entries), entries) == SDPMPI_OK);
    }
}

static void check_solution(sdpmpi_solver *solver, int root, int rank, double scale) {
    CHECK(strcmp(sdpmpi_status(solver), "optimal") == 0);
    CHECK_SMALL(sdpmpi_get(solver, "primal_objective") + scale * BLOCKS * (BLOCKS + 1) / 2, 1e-5);
    double y[BLOCKS];
    CHECK(sdpmpi_get_y(solver, y) == SDPMPI_OK);
    for (int k = 0; k < BLOCKS; k++) {
        double x[4];
        double s[4];
        CHECK(sdpmpi_get_block(solver, k, root, x, s) == SDPMPI_OK);
        CHECK_SMALL(y[k] + scale * (k + 1), 1e-5);
        if (rank == root) {
            CHECK_SMALL(fabs(x[0] - 0.5) + fabs(x[1] + 0.5) + fabs(x[2] + 0.5) + fabs(s[3] - scale * (k + 1)),
                        1e-5);
        }
    }
}

/* X_01 is -1/2 and y_k is -scale (k + 1), so their texts show how many digits are right. */
static void check_texts(sdpmpi_solver *solver, int rank, double scale) {
    enum {
        WIDTH = 120
    };
    char y[BLOCKS][WIDTH];
    char x[4][WIDTH];
    sdpmpi_set_option(solver, "tol", "1e-40");
    CHECK(sdpmpi_solve(solver) == SDPMPI_OK && sdpmpi_get(solver, "digits") > 40);
    check_solution(solver, 1, rank, scale);
    CHECK(sdpmpi_get_y_text(solver, 1, 40, y[0]) == SDPMPI_ERROR_INPUT && !sdpmpi_get_text(solver, "gap"));
    CHECK(sdpmpi_get_block_text(solver, BLOCKS, 1, WIDTH, x[0], NULL) == SDPMPI_ERROR_INPUT);
    CHECK(sdpmpi_get_y_text(solver, 1, WIDTH, y[0]) == SDPMPI_OK);
    CHECK(sdpmpi_get_block_text(solver, 2, 1, WIDTH, x[0], NULL) == SDPMPI_OK);
    const char *texts[] = {sdpmpi_get_text(solver, "dual_objective"), y[2], x[1], x[2]};
    const double values[] = {-scale * BLOCKS * (BLOCKS + 1) / 2, -3 * scale, -0.5, -0.5};
    for (int i = 0; i < (rank == 1 ? COUNT_OF(texts) : 1); i++) {
        CHECK(strtod(texts[i], NULL) == values[i] &&
              MAX(strspn(texts[i] + 4, "0"), strspn(texts[i] + 4, "9")) > 35);
    }
    sdpmpi_set_option(solver, "tol", "1e-7");
    CHECK(sdpmpi_solve(solver) == SDPMPI_OK && sdpmpi_get_y_text(solver, 0, WIDTH, y[0]) == SDPMPI_OK);
    CHECK(sdpmpi_get(solver, "digits") == 17 && (rank != 0 || fabs(strtod(y[2], NULL) - values[1]) < 1e-5));
}

static void check_bounds(sdpmpi_solver *solver, double scale) {
    const double value = -scale * BLOCKS * (BLOCKS + 1) / 2;
    CHECK(isnan(sdpmpi_get(solver, "lower_bound")) && !sdpmpi_get_text(solver, "upper_bound"));
    CHECK(sdpmpi_set_option(solver, "certify", "1") == SDPMPI_OK && sdpmpi_solve(solver) == SDPMPI_OK);
    const double lower = sdpmpi_get(solver, "lower_bound");
    const char *upper = sdpmpi_get_text(solver, "upper_bound");
    CHECK(upper && lower < value && value < strtod(upper, NULL) &&
          sdpmpi_get(solver, "upper_bound") - lower < 1e-6 * fabs(value));
    sdpmpi_set_option(solver, "certify", "0");
}

static void check_without_y(sdpmpi_solver *solver) {
    double y[BLOCKS];
    sdpmpi_keep_y(solver, 0);
    CHECK(sdpmpi_solve(solver) == SDPMPI_OK && strcmp(sdpmpi_status(solver), "optimal") == 0);
    CHECK(sdpmpi_get_y(solver, y) != SDPMPI_OK && strstr(sdpmpi_error(solver), "not kept"));
    sdpmpi_keep_y(solver, 1);
    CHECK(sdpmpi_solve(solver) == SDPMPI_OK && sdpmpi_get_y(solver, y) == SDPMPI_OK);
}

/* The max-cut relaxation of a triangle has unit vectors at 120 degrees. */
static void check_factor(sdpmpi_solver *solver, int rank) {
    const double b[] = {1, 1, 1};
    const int cone = SDPMPI_SEMIDEFINITE;
    const int64_t order = 3;
    int64_t columns = -1;
    double r[9];
    double x[9];
    CHECK(sdpmpi_get_factor(solver, 0, 0, &columns, NULL) == SDPMPI_OK && columns == 0);
    CHECK(sdpmpi_define(solver, 3, b, 1, &cone, &order) == SDPMPI_OK);
    for (int i = rank; i < 3; i += 2) {
        const sdpmpi_entry entries[] = {{i, 0, i, i, 1, 0}, {SDPMPI_OBJECTIVE, 0, i, (i + 1) % 3, 1, 0}};
        CHECK(sdpmpi_add_entries(solver, COUNT_OF(entries), entries) == SDPMPI_OK);
    }
    sdpmpi_set_option(solver, "method", "low-rank");
    CHECK(sdpmpi_solve(solver) == SDPMPI_OK && strcmp(sdpmpi_status(solver), "optimal") == 0);
    CHECK(sdpmpi_get_factor(solver, 0, 1, &columns, r) == SDPMPI_OK && columns >= 2 && columns <= 3);
    CHECK(sdpmpi_get_block(solver, 0, 1, x, NULL) == SDPMPI_OK);
    for (int k = 0; rank == 1 && k < 9; k++) {
        double product = 0;
        for (int64_t j = 0; j < columns; j++) {
            product += r[k % 3 + 3 * j] * r[k / 3 + 3 * j];
        }
        CHECK_SMALL(product - x[k], 1e-14);
        CHECK_SMALL(x[k] - (k % 4 == 0 ? 1 : -0.5), 1e-6);
    }
    CHECK(sdpmpi_get_factor(solver, 1, 0, &columns, r) == SDPMPI_ERROR_INPUT);
    sdpmpi_set_option(solver, "method", "auto");
}

static void check_missing_arguments(sdpmpi_solver *solver, int rank) {
    const double b = 1;
    const int cone = SDPMPI_NONNEGATIVE;
    const int64_t order = 1;
    const sdpmpi_entry entry = {0, 0, 0, 0, 1, 0};
    CHECK(sdpmpi_set_option(solver, NULL, "1") == SDPMPI_ERROR_INPUT);
    CHECK(sdpmpi_describe_option(0, NULL, NULL) && isnan(sdpmpi_get(solver, NULL)));
    CHECK(sdpmpi_read(solver, NULL) == SDPMPI_ERROR_INPUT);
    CHECK(sdpmpi_define(solver, 1, rank == 1 ? NULL : &b, 1, &cone, &order) == SDPMPI_ERROR_INPUT);
    CHECK(sdpmpi_define(solver, 1, &b, 1, NULL, &order) == SDPMPI_ERROR_INPUT);
    CHECK(sdpmpi_define(solver, 1, &b, 1, &cone, NULL) == SDPMPI_ERROR_INPUT);
    CHECK(sdpmpi_define(solver, 0, NULL, 1, &cone, &order) == SDPMPI_OK);
    for (int is_negative = 0; is_negative < 2; is_negative++) {
        CHECK(sdpmpi_define(solver, 1, &b, 1, &cone, &order) == SDPMPI_OK);
        CHECK(sdpmpi_add_entries(solver, is_negative ? -1 : 1, is_negative ? &entry : NULL) ==
              SDPMPI_ERROR_INPUT);
        CHECK(sdpmpi_solve(solver) == SDPMPI_ERROR_INPUT);
    }
    CHECK(sdpmpi_define(solver, 1, &b, 1, &cone, &order) == SDPMPI_OK);
    CHECK(sdpmpi_add_entries(solver, rank == 0, rank == 0 ? &entry : NULL) == SDPMPI_OK);
    CHECK(sdpmpi_solve(solver) == SDPMPI_OK && sdpmpi_get_y(solver, NULL) == SDPMPI_ERROR_INPUT);
}

/* It has the problem of build(), and its answer. */
static void check_changes(sdpmpi_solver *solver, int rank, double scale) {
    const double cold = sdpmpi_get(solver, "iterations");
    double b[BLOCKS] = {1, 1, 1, 1, 1, NAN};
    CHECK(sdpmpi_set_b(solver, b) == SDPMPI_ERROR_INPUT && strstr(sdpmpi_error(solver), "b[5]"));
    CHECK(sdpmpi_set_c(solver, rank, &(sdpmpi_entry){.block = BLOCKS}) == SDPMPI_ERROR_INPUT);
    check_solution(solver, 0, rank, scale);

    b[BLOCKS - 1] = 1.001;
    CHECK(sdpmpi_set_b(solver, b) == SDPMPI_OK && strcmp(sdpmpi_status(solver), "unsolved") == 0);
    CHECK(sdpmpi_solve(solver) == SDPMPI_OK && sdpmpi_get(solver, "iterations") < cold);
    CHECK_SMALL(sdpmpi_get(solver, "primal_objective") + scale * BLOCKS * (BLOCKS + 1.002) / 2, 1e-5);

    b[BLOCKS - 1] = 1;
    sdpmpi_entry c[BLOCKS];
    sdpmpi_entry x[3 * BLOCKS];
    sdpmpi_entry s[3 * BLOCKS];
    double y[BLOCKS];
    for (int k = 0; k < BLOCKS; k++) {
        y[k] = -3 * (k + 1);
        c[k] = (sdpmpi_entry){.block = k, .column = 1, .value = -y[k]};
        for (int i = 0; i < 3; i++) {
            x[3 * k + i] =
                (sdpmpi_entry){.block = k, .row = i / 2, .column = i > 0, .value = i == 1 ? -0.5 : 0.5};
            s[3 * k + i] = (sdpmpi_entry){.block = k, .row = i / 2, .column = i > 0, .value = -y[k]};
        }
    }
    CHECK(sdpmpi_set_c(solver, BLOCKS / 2, c + (int64_t)rank * BLOCKS / 2) == SDPMPI_OK);
    CHECK(sdpmpi_set_b(solver, b) == SDPMPI_OK && sdpmpi_solve(solver) == SDPMPI_OK);
    check_solution(solver, 0, rank, 3);
    CHECK(sdpmpi_set_initial(solver, y, rank == 0 ? COUNT_OF(x) : 0, x, rank == 1 ? COUNT_OF(s) : 0, s) ==
          SDPMPI_OK);
    CHECK(sdpmpi_solve(solver) == SDPMPI_OK && sdpmpi_get(solver, "iterations") == 0);
    check_solution(solver, 1, rank, 3);
}

void run_tests(Context *context, Pool *pool) {
    (void)pool;
    const double scale = 1 + context->rank % 2;
    const int rank = context->rank / 2;
    MPI_Comm half = MPI_COMM_NULL;
    MPI_Comm_split(context->comm, context->rank % 2, rank, &half);
    sdpmpi_solver *solver = sdpmpi_create(half);
    CHECK(sdpmpi_solve(solver) == SDPMPI_ERROR_INPUT && isnan(sdpmpi_get(solver, "iterations")));
    CHECK(sdpmpi_set_option(solver, "tolerance", "1") == SDPMPI_ERROR_INPUT);
    CHECK(sdpmpi_error_kind(solver) == SDPMPI_KIND_INPUT);

    int lines = 0;
    sdpmpi_set_log(solver, count_line, &lines);
    sdpmpi_progress last = {.iteration = -1};
    sdpmpi_set_progress(solver, follow, &last);
    build(solver, half, scale);
    CHECK(sdpmpi_solve(solver) == SDPMPI_OK);
    check_solution(solver, 1, rank, scale);
    CHECK((lines > 5) == (rank == 0));
    CHECK((double)last.iteration == (rank == 0 ? sdpmpi_get(solver, "iterations") : -1));
    if (rank == 0) {
        CHECK_SMALL(last.dual_objective - sdpmpi_get(solver, "dual_objective"), 1e-12);
        CHECK_SMALL(last.gap - sdpmpi_get(solver, "dimacs6"), 1e-12);
    }
    sdpmpi_set_progress(solver, NULL, NULL);

    int polls = 0;
    sdpmpi_set_option(solver, "all-ranks", "1");
    sdpmpi_set_stop(solver, rank == 1 ? stop_at_third_poll : NULL, &polls);
    CHECK(sdpmpi_solve(solver) == SDPMPI_OK && strcmp(sdpmpi_status(solver), "interrupted") == 0);
    sdpmpi_set_stop(solver, NULL, NULL);
    CHECK(sdpmpi_solve(solver) == SDPMPI_OK);
    check_solution(solver, 0, rank, scale);
    check_texts(solver, rank, scale);
    check_bounds(solver, scale);
    check_without_y(solver);
    check_factor(solver, rank);
    build(solver, half, scale);
    CHECK(sdpmpi_solve(solver) == SDPMPI_OK);
    check_changes(solver, rank, scale);

    if (rank == 1) {
        CHECK(sdpmpi_add_entries(solver, 1, &(sdpmpi_entry){0, 0, 0, 2, 1, 0}) == SDPMPI_ERROR_INPUT);
    }
    CHECK(sdpmpi_solve(solver) == SDPMPI_ERROR_INPUT && strstr(sdpmpi_error(solver), "column 2"));
    check_missing_arguments(solver, rank);
    sdpmpi_destroy(solver);
    MPI_Comm_free(&half);
}
