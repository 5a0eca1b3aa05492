#include "cone/sparse_slack.h"

#include "base/array.h"
#include "base/simd.h"

#include <cholmod.h>
#include <limits.h>

/* Columns are solved for in panels, stored by rows, so that an entry of the factor acts on whole vectors. */
enum {
    PANEL_VECTORS = 4,
    PANEL = PANEL_VECTORS * LANES,
};

/* A sparse matrix by rows, in the order of elimination. */
typedef struct {
    int *start;
    int *index;
    double *values;
} Rows;

struct SparseSlack {
    Pool pool;
    Shape shape;
    cholmod_common common;
    bool started;
    cholmod_sparse matrix; /* the full pattern, in the block's own order */
    cholmod_factor *factor;

    int *place; /* of each row in the order of elimination */
    Rows step;  /* `start` is in the block's own order */
    Rows lower; /* L and L', without their diagonal */
    Rows upper;
    int *next;
    double *inverse_pivots;
    double *panels[2];
};

static bool fine_everywhere(const SparseSlack *slack) {
    double failed = slack->pool.context->error != OK;
    shape_reduce(&slack->shape, &failed, 1, MPI_MAX);
    return failed == 0;
}

static bool find_pattern(SparseSlack *slack, const double *marks) {
    const Layout *layout = &slack->shape.layout;
    const int n = slack->shape.order;
    double *counts = NEW(&slack->pool, double, n);
    int *start = NEW(&slack->pool, int, n + 1);
    if (!fine_everywhere(slack)) {
        return false;
    }
    for (int j = 0; j < layout->columns; j++) {
        for (int i = 0; i < n; i++) {
            counts[cycle_global(layout->across, j)] += marks[i + (int64_t)j * n] != 0;
        }
    }
    shape_reduce(&slack->shape, counts, n, MPI_SUM);
    if (array_sum(n, counts) > INT_MAX / 2) {
        return false;
    }
    for (int j = 0; j < n; j++) {
        start[j + 1] = start[j] + (int)counts[j];
    }
    int *rows = NEW(&slack->pool, int, start[n]);
    double *values = NEW(&slack->pool, double, start[n]);
    if (!fine_everywhere(slack)) {
        return false;
    }
    for (int j = 0; j < layout->columns; j++) {
        for (int i = 0, k = start[cycle_global(layout->across, j)]; i < n; i++) {
            if (marks[i + (int64_t)j * n] != 0) {
                values[k++] = i;
            }
        }
    }
    shape_reduce(&slack->shape, values, start[n], MPI_SUM);
    for (int k = 0; k < start[n]; k++) {
        rows[k] = (int)values[k];
    }
    slack->matrix = (cholmod_sparse){
        .nrow = (size_t)n,
        .ncol = (size_t)n,
        .nzmax = (size_t)start[n],
        .p = start,
        .i = rows,
        .x = values,
        .stype = 1,
        .itype = CHOLMOD_INT,
        .xtype = CHOLMOD_REAL,
        .dtype = CHOLMOD_DOUBLE,
        .sorted = true,
        .packed = true,
    };
    return true;
}

/* Compares an iteration's four solves and its repeated factorisation with the dense products they replace. */
static bool analyse_pays(SparseSlack *slack) {
    cholmod_common *common = &slack->common;
    cholmod_start(common);
    slack->started = true;
    common->print = 0;
    common->nmethods = 1;
    common->method[0].ordering = CHOLMOD_AMD;
    common->supernodal = CHOLMOD_SIMPLICIAL; /* the supernodal code starts threads of its own */
    common->final_asis = false;
    common->final_ll = true;
    common->grow2 = 0;
    slack->factor = cholmod_analyze(&slack->matrix, common);
    const double n = slack->shape.order;
    const double sparse = 10 * n * (4 * common->lnz + 2 * (double)slack->matrix.nzmax) +
                          30 * common->fl * slack->shape.layout.across.places;
    double loses = !slack->factor || common->lnz > INT_MAX / 2 || sparse > 11 * n * n * n;
    shape_reduce(&slack->shape, &loses, 1, MPI_MAX);
    return loses == 0;
}

static Rows new_rows(Pool *pool, int n, int64_t entries) {
    return (Rows){NEW(pool, int, n + 1), NEW(pool, int, entries), NEW(pool, double, entries)};
}

static bool prepare_solves(SparseSlack *slack) {
    Pool *pool = &slack->pool;
    const int n = slack->shape.order;
    const int64_t entries = (int64_t)slack->matrix.nzmax;
    slack->place = NEW(pool, int, n);
    slack->step = (Rows){slack->matrix.p, NEW(pool, int, entries), NEW(pool, double, entries)};
    slack->lower = new_rows(pool, n, (int64_t)slack->common.lnz);
    slack->upper = new_rows(pool, n, (int64_t)slack->common.lnz);
    slack->next = NEW(pool, int, n);
    slack->inverse_pivots = NEW(pool, double, n);
    slack->panels[0] = NEW(pool, double, (int64_t)n *PANEL);
    slack->panels[1] = NEW(pool, double, (int64_t)n *PANEL);
    if (!fine_everywhere(slack)) {
        return false;
    }
    for (int k = 0; k < n; k++) {
        slack->place[((const int *)slack->factor->Perm)[k]] = k;
    }
    for (int64_t k = 0; k < entries; k++) {
        slack->step.index[k] = slack->place[((const int *)slack->matrix.i)[k]];
    }
    return true;
}

SparseSlack *slack_create(Context *context, const Shape *shape, const double *marks) {
    SparseSlack *slack = pool_own(context, sizeof *slack);
    double failed = !slack;
    shape_reduce(shape, &failed, 1, MPI_MAX);
    if (slack) {
        slack->shape = *shape;
    }
    if (!slack || failed != 0 || !find_pattern(slack, marks) || !analyse_pays(slack) ||
        !prepare_solves(slack)) {
        slack_destroy(slack);
        return NULL;
    }
    return slack;
}

void slack_destroy(SparseSlack *slack) {
    if (slack && slack->started) {
        cholmod_free_factor(&slack->factor, &slack->common);
        cholmod_finish(&slack->common);
    }
    if (slack) {
        pool_release(&slack->pool);
    }
}

static void gather_values(const SparseSlack *slack, const double *a, double *values) {
    const Layout *layout = &slack->shape.layout;
    const int *start = slack->matrix.p;
    const int *rows = slack->matrix.i;
    array_zero(start[layout->rows], values);
    for (int j = 0; j < layout->columns; j++) {
        const int column = cycle_global(layout->across, j);
        for (int k = start[column]; k < start[column + 1]; k++) {
            values[k] = a[rows[k] + (int64_t)j * layout->rows];
        }
    }
    shape_reduce(&slack->shape, values, start[layout->rows], MPI_SUM);
}

/* CHOLMOD's columns, each led by its pivot, are the rows of L'; transposing them gives the rows of L. */
static void copy_factor(SparseSlack *slack) {
    const int n = slack->shape.order;
    const int *start = slack->factor->p;
    const int *length = slack->factor->nz;
    const int *rows = slack->factor->i;
    const double *values = slack->factor->x;
    const Rows lower = slack->lower;
    const Rows upper = slack->upper;
    for (int j = 0; j < n; j++) {
        slack->next[j] = 0;
    }
    for (int j = 0, count = 0; j < n; upper.start[++j] = count) {
        slack->inverse_pivots[j] = 1 / values[start[j]];
        for (int k = start[j] + 1; k < start[j] + length[j]; k++, count++) {
            upper.index[count] = rows[k];
            upper.values[count] = values[k];
            slack->next[rows[k]]++;
        }
    }
    for (int i = 0; i < n; i++) {
        lower.start[i + 1] = lower.start[i] + slack->next[i];
        slack->next[i] = lower.start[i];
    }
    for (int j = 0; j < n; j++) {
        for (int k = upper.start[j]; k < upper.start[j + 1]; k++) {
            const int target = slack->next[upper.index[k]]++;
            lower.index[target] = j;
            lower.values[target] = upper.values[k];
        }
    }
}

bool slack_factor(SparseSlack *slack, const double *s) {
    gather_values(slack, s, slack->matrix.x);
    const bool ran = cholmod_factorize(&slack->matrix, slack->factor, &slack->common);
    if (!ran) {
        fail(slack->pool.context, ERROR_MEMORY, "out of memory while factoring a sparse block");
    }
    bool definite = ran && slack->factor->minor == slack->factor->n;
    if (definite) {
        copy_factor(slack);
        definite = array_sum(slack->shape.order, slack->inverse_pivots) > 0; /* not NaN */
    }
    *slack->shape.flops += slack->common.fl;
    double failed = !definite;
    shape_reduce(&slack->shape, &failed, 1, MPI_MAX);
    return failed == 0;
}

void slack_set_step(SparseSlack *slack, const double *d) {
    gather_values(slack, d, slack->step.values);
}

/* out = scale (from + sign times the row's product with the panel). */
INLINED void combine_rows(Rows rows, int row, const double *panel, double sign, const double *from,
                          double scale, double *out) {
    Lanes sums[PANEL_VECTORS] = {{0}};
    for (int k = rows.start[row]; k < rows.start[row + 1]; k++) {
        const Lanes *other = (const Lanes *)(panel + (int64_t)rows.index[k] * PANEL);
        for (int v = 0; v < PANEL_VECTORS; v++) {
            sums[v] += rows.values[k] * other[v];
        }
    }
    for (int v = 0; v < PANEL_VECTORS; v++) {
        ((Lanes *)out)[v] = sign * scale * sums[v];
        if (from) {
            ((Lanes *)out)[v] += scale * ((const Lanes *)from)[v];
        }
    }
}

INLINED void solve_panel(const SparseSlack *slack, int first_nonzero, double *panel) {
    const int n = slack->shape.order;
    Lanes row[PANEL_VECTORS];
    for (int step = first_nonzero; step < 2 * n; step++) {
        const int i = step < n ? step : 2 * n - 1 - step;
        double *target = panel + (int64_t)i * PANEL;
        combine_rows(step < n ? slack->lower : slack->upper, i, panel, -1, target, slack->inverse_pivots[i],
                     (double *)row);
        for (int v = 0; v < PANEL_VECTORS; v++) {
            ((Lanes *)target)[v] = row[v];
        }
    }
}

/* Moves `width` columns between a matrix and a panel, eight at a time so that both stay in cache. */
INLINED void load_panel(const SparseSlack *slack, const double *columns, int width, double *panel) {
    const int64_t n = slack->shape.order;
    for (int first = 0; first < PANEL; first += LANES) {
        const double *c[LANES];
        for (int lane = 0; lane < LANES; lane++) {
            c[lane] = columns + MIN(first + lane, width - 1) * n;
        }
        for (int64_t i = 0; i < n; i++) {
            *(Lanes *)(panel + (int64_t)slack->place[i] * PANEL + first) =
                (Lanes){c[0][i], c[1][i], c[2][i], c[3][i], c[4][i], c[5][i], c[6][i], c[7][i]};
        }
    }
}

INLINED void store_panel(const SparseSlack *slack, const double *panel, int width, double *columns) {
    const int64_t n = slack->shape.order;
    for (int64_t first = 0; first < n; first += 4 * (int64_t)LANES) {
        const int64_t end = MIN(first + 4 * (int64_t)LANES, n);
        for (int j = 0; j < width; j++) {
            for (int64_t i = first; i < end; i++) {
                columns[i + j * n] = panel[(int64_t)slack->place[i] * PANEL + j];
            }
        }
    }
}

FOR_EACH_CPU void slack_solve(const SparseSlack *slack, const double *a, double *out) {
    const Layout *layout = &slack->shape.layout;
    const int n = slack->shape.order;
    double *panel = slack->panels[0];
    for (int first = 0; first < layout->columns; first += PANEL) {
        const int width = MIN(PANEL, layout->columns - first);
        int first_nonzero = a ? 0 : n;
        if (a) {
            load_panel(slack, a + (int64_t)first * n, width, slack->panels[1]);
            for (int i = 0; i < n; i++) {
                combine_rows(slack->step, i, slack->panels[1], 1, NULL, 1,
                             panel + (int64_t)slack->place[i] * PANEL);
            }
        } else {
            array_zero((int64_t)n * PANEL, panel);
            for (int j = 0; j < width; j++) {
                const int row = slack->place[cycle_global(layout->across, first + j)];
                panel[(int64_t)row * PANEL + j] = 1;
                first_nonzero = MIN(first_nonzero, row);
            }
        }
        solve_panel(slack, first_nonzero, panel);
        store_panel(slack, panel, width, out + (int64_t)first * n);
    }
    *slack->shape.flops += layout->columns * (4 * slack->common.lnz + 2 * (double)slack->matrix.nzmax);
}

static double row_times(Rows rows, int row, const double *x) {
    double sum = 0;
    for (int k = rows.start[row]; k < rows.start[row + 1]; k++) {
        sum += rows.values[k] * x[rows.index[k]];
    }
    return sum;
}

void slack_apply_relative_step(const void *data, const double *x, double *y) {
    const SparseSlack *slack = data;
    const int n = slack->shape.order;
    double *z = slack->panels[0];
    for (int i = n - 1; i >= 0; i--) {
        z[i] = (x[i] - row_times(slack->upper, i, z)) * slack->inverse_pivots[i];
    }
    for (int i = 0; i < n; i++) {
        y[slack->place[i]] = row_times(slack->step, i, z);
    }
    for (int i = 0; i < n; i++) {
        y[i] = (y[i] - row_times(slack->lower, i, y)) * slack->inverse_pivots[i];
    }
}
