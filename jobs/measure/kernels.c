/* Times each hand-written kernel beside the library routine that could replace it. Run it on one rank and on
 * several, with one BLAS thread each, on an idle machine:  mpirun -n 2 build/measure_kernels */
#include "precise_kernels.h"

#include "base/array.h"
#include "linalg/dense/blas.h"
#include "linalg/dense/tiny.h"
#include "linalg/dense/tridiagonal.h"
#include "linalg/fortran.h"
#include "linalg/grid/eigen.h"
#include "linalg/grid/factor.h"
#include "linalg/sparse/sparse.h"

#include <cholmod.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    ROUNDS = 5,
    INNER = 8, /* columns in a low-rank product */
    MESH_SIDE = 45,
};

static const double ROUND_SECONDS = 0.03;
static const double ONE = 1;
static const double ZERO = 0;
static const int FIRST = 1;

typedef struct {
    Context *context;
    int n;
    Shape shape;
    double *given; /* positive definite */
    double *root;  /* its Cholesky factor */
    double *a;
    double *b;
    double *work;
    Factor spread;
    SparseFactor *sparse;
    cholmod_common common;
    cholmod_sparse *mesh;
    cholmod_factor *cholmod;
    cholmod_dense *solved[3]; /* the result, and workspace */
    Substitution triangle;
} Bench;

typedef void Kernel(Bench *bench, bool ours);

static double seconds_for_a_call(Bench *bench, Kernel *kernel, bool ours, int calls) {
    const double start = MPI_Wtime();
    for (int call = 0; call < calls; call++) {
        kernel(bench, ours);
    }
    return comm_max(bench->context, MPI_Wtime() - start) / calls;
}

static void race(Bench *bench, const char *name, Kernel *kernel) {
    kernel(bench, false);
    const int calls = (int)ceil(ROUND_SECONDS / seconds_for_a_call(bench, kernel, true, 1));
    double ours = INFINITY;
    double theirs = INFINITY;
    for (int round = 0; round < ROUNDS; round++) {
        ours = fmin(ours, seconds_for_a_call(bench, kernel, true, calls));
        theirs = fmin(theirs, seconds_for_a_call(bench, kernel, false, calls));
    }
    if (bench->context->rank == 0) {
        printf("%-44s %6d %10.2e %10.2e %6.2f\n", name, bench->n, ours, theirs, theirs / ours);
    }
}

static void cholesky(Bench *bench, bool ours) {
    int info = 0;
    array_copy(bench->shape.length, bench->given, bench->a);
    if (ours) {
        tiny_cholesky(bench->n, bench->a);
    } else {
        dpotrf_("L", &bench->n, bench->a, &bench->n, &info, 1);
    }
}

static void inverse(Bench *bench, bool ours) {
    int info = 0;
    if (ours) {
        matrix_invert_factored(&bench->shape, bench->root, bench->a, bench->b);
    } else {
        array_copy(bench->shape.length, bench->root, bench->a);
        dpotri_("L", &bench->n, bench->a, &bench->n, &info, 1);
    }
}

void dsyevd_(Flag, Flag, In n, double *a, In lda, double *w, double *work, In lwork, int *iwork, In liwork,
             int *info, size_t, size_t);
void dsytrd_(Flag, In n, double *a, In lda, double *d, double *e, double *tau, double *work, In lwork,
             int *info, size_t);

static void tridiagonal_form(Bench *bench, bool ours) {
    const Tridiagonal form = {bench->b, bench->b + bench->n, bench->b + 2 * (int64_t)bench->n};
    const int length = 128 * bench->n;
    int info = 0;
    array_copy(bench->shape.length, bench->given, bench->a);
    if (ours) {
        reduce_to_tridiagonal(bench->n, bench->a, form, bench->work);
    } else {
        dsytrd_("L", &bench->n, bench->a, &bench->n, form.diagonal, form.off, form.factors, bench->work,
                &length, &info, 1);
    }
}

static void call_dsyevd(Bench *bench, Flag job) {
    const int length = 1 + 134 * bench->n + 2 * bench->n * bench->n;
    const int integers = 3 + 5 * bench->n;
    int info = 0;
    dsyevd_(job, "L", &bench->n, bench->a, &bench->n, bench->b, bench->work, &length,
            (int *)(bench->work + length), &integers, &info, 1, 1);
}

static void eigenvectors(Bench *bench, bool ours) {
    array_copy(bench->shape.length, bench->given, bench->a);
    if (ours) {
        tiny_eigen(bench->n, bench->a, bench->work, bench->b);
    } else {
        call_dsyevd(bench, "V");
    }
}

static void apply_given(const void *data, const double *x, double *y) {
    const Bench *bench = data;
    matrix_apply(&bench->shape, bench->given, x, y, NULL);
}

static void least_eigenvalue(Bench *bench, bool ours) {
    array_copy(bench->shape.length, bench->given, bench->a);
    if (ours) {
        lanczos_least(&bench->shape, apply_given, bench, INFINITY, bench->work);
    } else {
        call_dsyevd(bench, "N");
    }
}

static void hermitian_product(Bench *bench, bool ours) {
    if (ours) {
        matrix_multiply_hermitian(&bench->shape, PLAIN, bench->root, ADJOINT, bench->root, bench->a,
                                  bench->b);
    } else {
        matrix_multiply(&bench->shape, PLAIN, bench->root, ADJOINT, bench->root, bench->b);
        matrix_add_hermitian_part(&bench->shape, 1, bench->b, 0, bench->a);
    }
}

static void low_rank_product(Bench *bench, bool ours) {
    const int inner = INNER;
    if (ours) {
        blas_cross_products(bench->n, inner, bench->given, bench->root, 0, bench->a);
    } else {
        dsyr2k_("L", "N", &bench->n, &inner, &ONE, bench->given, &bench->n, bench->root, &bench->n, &ZERO,
                bench->a, &bench->n, 1, 1);
    }
}

static void spread_cholesky(Bench *bench, bool ours) {
    Factor *factor = &bench->spread;
    const Layout *layout = &factor->layout;
    for (int j = 0; j < layout->columns; j++) {
        const int column = cycle_global(layout->across, j);
        for (int i = 0; i < layout->rows; i++) {
            ((double *)factor->entries)[i + (int64_t)j * layout->stride] =
                cycle_global(layout->down, i) == column ? 2 : 1;
        }
    }
    int info = 0;
    if (ours) {
        factor_cholesky(factor);
    } else {
        pdpotrf_("L", &bench->n, factor->entries, &FIRST, &FIRST, layout->descriptor, &info, 1);
    }
}

void pdgemm_(Flag, Flag, In m, In n, In k, const void *alpha, SPREAD, SPREAD, const void *beta, SPREAD_OUT);

static void multiply_on_grid(Bench *bench, bool ours) {
    const int *n = &bench->n;
    const int *descriptor = bench->shape.layout.descriptor;
    if (ours) {
        matrix_multiply(&bench->shape, ADJOINT, bench->given, PLAIN, bench->root, bench->a);
    } else {
        pdgemm_("T", "N", n, n, n, &ONE, bench->given, &FIRST, &FIRST, descriptor, bench->root, &FIRST,
                &FIRST, descriptor, &ZERO, bench->a, &FIRST, &FIRST, descriptor);
    }
}

static void solve_on_grid(Bench *bench, bool ours) {
    const Shape *shape = &bench->shape;
    const Layout column = layout_make(shape->layout.grid, bench->n, 1, shape->layout.down.tile);
    array_copy(bench->n, bench->given, bench->a);
    if (ours) {
        substitute(bench->triangle, PLAIN, bench->a);
        substitute(bench->triangle, ADJOINT, bench->a);
        return;
    }
    for (Form form = PLAIN; form <= ADJOINT; form++) {
        pdtrsv_("L", flag_of(shape, form), "N", &bench->n, bench->root, &FIRST, &FIRST,
                shape->layout.descriptor, bench->a, &FIRST, &FIRST, column.descriptor, &FIRST);
    }
    MPI_Bcast(bench->a, bench->n, MPI_DOUBLE, 0, bench->context->comm);
}

static void solve_sparsely(Bench *bench, bool ours, int columns) {
    const size_t n = (size_t)bench->n;
    array_copy((int64_t)n * columns, bench->given, bench->a);
    cholmod_dense sides = {n,    (size_t)columns, n * (size_t)columns, n, bench->a,
                           NULL, CHOLMOD_REAL,    CHOLMOD_DOUBLE};
    if (!ours) {
        cholmod_l_solve2(CHOLMOD_LDLt, bench->cholmod, &sides, NULL, &bench->solved[0], NULL,
                         &bench->solved[1], &bench->solved[2], &bench->common);
    } else if (columns == 1) {
        sparse_solve(bench->sparse, bench->a);
    } else {
        sparse_solve_panel(bench->sparse, 0, bench->a);
    }
}

static void factor_sparsely(Bench *bench, bool ours) {
    if (ours) {
        sparse_factor_run(bench->sparse, bench->mesh->x, TO_THE_END);
    } else {
        cholmod_l_factorize(bench->mesh, bench->cholmod, &bench->common);
    }
}

static void solve_one(Bench *bench, bool ours) {
    solve_sparsely(bench, ours, 1);
}

static void solve_panel(Bench *bench, bool ours) {
    solve_sparsely(bench, ours, PANEL);
}

static void check_memory(Context *context) {
    if (context->error != OK) {
        fprintf(stderr, "%s\n", context->message);
        MPI_Abort(context->comm, 1);
    }
}

static Bench dense_bench(Pool *pool, int n) {
    const int64_t length = (int64_t)n * MAX(n, PANEL);
    Bench bench = {pool->context,
                   n,
                   shape_make(NULL, n, 1, n, &pool->context->flops),
                   NEW(pool, double, length),
                   NEW(pool, double, length),
                   NEW(pool, double, length),
                   NEW(pool, double, length),
                   .work = NEW(pool, double, 3 * length + 200 * (int64_t)n)};
    check_memory(pool->context);
    for (int j = 0; j < n; j++) {
        for (int i = 0; i < n; i++) {
            bench.given[i + j * n] = cos((double)i * j) + (i == j ? n : 0);
        }
    }
    array_copy(bench.shape.length, bench.given, bench.root);
    matrix_cholesky(&bench.shape, bench.root);
    return bench;
}

/* On the Laplacian of a square mesh. */
static void race_sparse_solves(Pool *pool) {
    const int n = MESH_SIDE * MESH_SIDE;
    Bench bench = dense_bench(pool, n);
    const SparsePattern pattern = {n, n, NEW(pool, int64_t, n + 1), NEW(pool, int64_t, 3 * (int64_t)n)};
    double *values = NEW(pool, double, 3 * (int64_t)n);
    check_memory(pool->context);
    int64_t count = 0;
    for (int j = 0; j < n; pattern.start[++j] = count) {
        const int rows[] = {j, (j + 1) % MESH_SIDE > 0 ? j + 1 : n, j + MESH_SIDE};
        for (int k = 0; k < COUNT_OF(rows); k++) {
            pattern.index[count] = rows[k];
            values[count] = rows[k] == j ? 4 : -1;
            count += rows[k] < n;
        }
    }
    bench.sparse = sparse_factor_create(pool->context, pattern, ORDER_MINIMUM_DEGREE, NOT_REPEATED);
    check_memory(pool->context);
    sparse_factor_run(bench.sparse, values, TO_THE_END);
    cholmod_sparse matrix = {
        (size_t)n,      (size_t)n,     (size_t)count,         pattern.start,         pattern.index,
        .x = values,    .stype = -1,   .itype = CHOLMOD_LONG, .xtype = CHOLMOD_REAL, .dtype = CHOLMOD_DOUBLE,
        .sorted = true, .packed = true};
    cholmod_l_start(&bench.common);
    bench.common.supernodal = CHOLMOD_SIMPLICIAL;
    bench.cholmod = cholmod_l_analyze(&matrix, &bench.common);
    cholmod_l_factorize(&matrix, bench.cholmod, &bench.common);
    bench.mesh = &matrix;
    race(&bench, "sparse factor / cholmod_factorize", factor_sparsely);
    race(&bench, "sparse solve / cholmod_solve2", solve_one);
    race(&bench, "sparse solve of a panel / cholmod_solve2", solve_panel);
    for (int i = 0; i < COUNT_OF(bench.solved); i++) {
        cholmod_l_free_dense(&bench.solved[i], &bench.common);
    }
    cholmod_l_free_factor(&bench.cholmod, &bench.common);
    cholmod_l_finish(&bench.common);
    sparse_factor_destroy(bench.sparse);
}

static void race_on_one_rank(Pool *pool) {
    const int tiny_orders[] = {3, 8, TINY_CHOLESKY_ORDER, TINY_ORDER};
    for (int i = 0; i < COUNT_OF(tiny_orders); i++) {
        Bench bench = dense_bench(pool, tiny_orders[i]);
        if (bench.n <= TINY_CHOLESKY_ORDER) {
            race(&bench, "tiny Cholesky / dpotrf", cholesky);
        }
        race(&bench, "tiny inverse / dpotri", inverse);
        race(&bench, "tiny eigenvectors / dsyevd", eigenvectors);
    }
    for (int n = 60; n <= 1000; n *= 4) {
        Bench bench = dense_bench(pool, n);
        race(&bench, "tridiagonal form / dsytrd", tridiagonal_form);
        race(&bench, "Lanczos / dsyevd", least_eigenvalue);
        race(&bench, "Hermitian product / dgemm", hermitian_product);
        race(&bench, "low-rank product / dsyr2k", low_rank_product);
    }
    race_sparse_solves(pool);
}

static void race_on_grid(Pool *pool, const Grid *grid) {
    for (int n = 500; n <= 1000; n *= 2) {
        Bench bench = dense_bench(pool, n);
        bench.shape = shape_make(grid, n, 1, 32, &pool->context->flops);
        bench.shape.panels = NEW(pool, double, shape_panels_length(&bench.shape));
        check_memory(pool->context);
        race(&bench, "product through panels / pdgemm", multiply_on_grid);
        matrix_diagonal(&bench.shape, NULL, bench.root);
        bench.triangle = matrix_substitution(&bench.shape, bench.root);
        race(&bench, "triangular solve by supertiles / pdtrsv", solve_on_grid);
    }
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    Context context = {.comm = MPI_COMM_WORLD, .deadline = INFINITY};
    MPI_Comm_rank(context.comm, &context.rank);
    MPI_Comm_size(context.comm, &context.size);
    Pool pool = {.context = &context};
    blas_set_threads(1);
    if (context.rank == 0) {
        printf("%-44s %6s %10s %10s %6s\n", "ours / the library's", "order", "seconds", "seconds", "gain");
    }
    if (context.size == 1) {
        race_on_one_rank(&pool);
    }
    Grid grid = grid_place(context.size, grid_rows_for(context.size), context.rank);
    grid_open(&grid, context.comm, 0);
    for (int n = 1000; n <= 4000; n *= 4) {
        Bench bench = {&context, n, .spread = factor_make(&pool, &grid, n, n < 2000 ? 64 : 128)};
        check_memory(&context);
        race(&bench, "pipelined Cholesky / pdpotrf", spread_cholesky);
    }
    race_on_grid(&pool, &grid);
    grid_close(&grid);
    if (context.size == 1) {
        time_precise_kernels(&pool);
    }
    pool_release(&pool);
    MPI_Finalize();
    return 0;
}
