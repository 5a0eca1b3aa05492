/* The sparse test of definiteness, on Laplacians less a tiny multiple of the identity. Their null vector has
 * every row, so an update that is lost or repeated anywhere moves the least eigenvalue. */
#include "harness.h"
#include "linalg/sparse/definite.h"
#include "linalg/sparse/trailing.h"

#include <math.h>

static const double DEPTH = 1e-7; /* The least eigenvalue is minus this. */

static void add(int64_t row, int64_t column, double value, Triplets *matrix) {
    matrix->rows[matrix->count] = row;
    matrix->columns[matrix->count] = column;
    matrix->values[matrix->count++] = value;
}

/* Edges may repeat, and lie in either triangle. Every third vertex has its sign changed. */
static Triplets laplacian(Pool *pool, int order, int degree, double diagonal) {
    const int64_t most = (int64_t)order * (3 * degree + 1);
    Triplets matrix = {order, 0, NEW(pool, int64_t, most), NEW(pool, int64_t, most),
                       .values = NEW(pool, double, most)};
    for (int i = 0; i < order; i++) {
        add(i, i, diagonal, &matrix);
        for (int k = 0; k < degree; k++) {
            const int j = (i + 1 + (k == 0 ? 0 : random_below(order - 1))) % order;
            const double weight = random_between(0.5, 2);
            add(i, j, (i % 3 == 0) == (j % 3 == 0) ? -weight : weight, &matrix);
            add(i, i, weight, &matrix);
            add(j, j, weight, &matrix);
        }
    }
    return matrix;
}

static double shift_of(Context *context, int order, int degree, double diagonal, double first) {
    SCOPED(pool_release) Pool pool = {.context = context};
    const int holder = context->size / 2;
    Triplets matrix = laplacian(&pool, order, degree, diagonal);
    matrix.count = context->rank == holder ? matrix.count : 0;
    return least_definite_shift(context, matrix, holder, first);
}

/* The Laplacian's null vector v has entries of size 1. So a term w vv' adds w n to that eigenvalue, and
 * changes no other. The terms' weights sum to the one that is given. */
static double shift_with_terms(Context *context, int order, int degree, double weight, int count) {
    SCOPED(pool_release) Pool pool = {.context = context};
    Triplets matrix = laplacian(&pool, order, degree, -DEPTH);
    double *v = NEW(&pool, double, order);
    for (int i = 0; i < order; i++) {
        v[i] = i % 3 == 0 ? 1 : -1;
    }
    const double shares[] = {count == 1 ? 1 : -2, 3};
    const OuterProduct terms[] = {{shares[0] * weight, v}, {shares[1] * weight, v}};
    matrix.count = context->rank == 0 ? matrix.count : 0;
    matrix.term_count = count;
    matrix.terms = terms;
    return least_definite_shift(context, matrix, 0, 1.01 * DEPTH);
}

/* An overflow in the leading columns can leave this in the trailing matrix. */
static void check_pivot_that_is_no_number(Pool *pool, int row) {
    SCOPED(trailing_destroy) Trailing trailing = {0};
    name_case("no number in row %d", row);
    CHECK(trailing_create(pool, 0, 200, &trailing) == OK);
    trailing_reset(&trailing, 1);
    CHECK(trailing_is_definite(&trailing));
    trailing_add(&trailing, row, row, NAN);
    CHECK(!trailing_is_definite(&trailing));
}

void run_tests(Context *context, Pool *pool) {
    check_pivot_that_is_no_number(pool, 0);
    check_pivot_that_is_no_number(pool, 199);
    /* These are tiny, a ring, sparse with a full end, and nearly full from the start. */
    static const int graphs[][2] = {{2, 1}, {40, 3}, {3000, 1}, {2500, 3}, {1000, 200}};
    for (int i = 0; i < COUNT_OF(graphs); i++) {
        const int order = graphs[i][0];
        const int degree = graphs[i][1];
        name_case("order %d, degree %d", order, degree);
        CHECK(shift_of(context, order, degree, DEPTH, INFINITY) == 0);
        CHECK(shift_of(context, order, degree, -DEPTH, 1.01 * DEPTH) == 1.01 * DEPTH);
        CHECK(shift_of(context, order, degree, -DEPTH, 0.99 * DEPTH) == GROWTH_OF_SHIFT * (0.99 * DEPTH));
        CHECK(shift_of(context, order, degree, -50 * degree, INFINITY) == INFINITY);
        CHECK(shift_of(context, order, degree, NAN, 1) == INFINITY);
        for (int count = 1; count <= 2; count++) {
            CHECK(shift_with_terms(context, order, degree, 1.01 * DEPTH / order, count) == 0);
            CHECK(shift_with_terms(context, order, degree, 0.99 * DEPTH / order, count) == 1.01 * DEPTH);
            CHECK(shift_with_terms(context, order, degree, -DEPTH / order, count) ==
                  GROWTH_OF_SHIFT * (1.01 * DEPTH));
        }
        CHECK(shift_with_terms(context, order, degree, 1e3, 1) == 0);
    }
    CHECK(context->error == OK);
}
