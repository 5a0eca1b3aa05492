#include "cone/sparse_slack.h"

#include "base/array.h"
#include "base/rates.h"
#include "linalg/sparse/sparse.h"

#include <limits.h>

struct SparseSlack {
    Pool pool;
    Shape shape;
    SparsePattern pattern; /* both triangles, in the block's own order */
    double *values;        /* These are the entries of S. */
    double *step;          /* These are the entries of D. */
    SparseFactor *factor;

    int64_t *place;      /* Each row is eliminated in this place. */
    int64_t *step_index; /* the pattern's rows, in that order */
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
    int64_t *start = NEW(&slack->pool, int64_t, n + 1);
    if (!fine_everywhere(slack)) {
        return false;
    }
    for (int j = 0; j < layout->columns; j++) {
        for (int i = 0; i < n; i++) {
            counts[cycle_global(layout->across, j)] += marks[i + (int64_t)j * n] != 0;
        }
    }
    shape_reduce(&slack->shape, counts, n, MPI_SUM);
    if (array_sum(n, counts) > INT_MAX) { /* more than one reduction can carry */
        return false;
    }
    for (int j = 0; j < n; j++) {
        start[j + 1] = start[j] + (int64_t)counts[j];
    }
    int64_t *rows = NEW(&slack->pool, int64_t, start[n]);
    double *values = NEW(&slack->pool, double, start[n]);
    if (!fine_everywhere(slack)) {
        return false;
    }
    for (int j = 0; j < layout->columns; j++) {
        for (int64_t i = 0, k = start[cycle_global(layout->across, j)]; i < n; i++) {
            if (marks[i + (int64_t)j * n] != 0) {
                values[k++] = (double)i;
            }
        }
    }
    shape_reduce(&slack->shape, values, (int)start[n], MPI_SUM);
    for (int64_t k = 0; k < start[n]; k++) {
        rows[k] = (int64_t)values[k];
    }
    slack->pattern = (SparsePattern){n, n, start, rows};
    slack->values = values;
    return true;
}

/* The operations of slack_solve() on one column. */
static double solve_flops(const SparseSlack *slack) {
    return 4 * sparse_factor_fill(slack->factor).entries +
           2 * (double)slack->pattern.start[slack->shape.order];
}

/* Compares an iteration's solves, and its factorisation on every member, with the dense products they
 * replace. Those would bring every member their share of the panels. */
static bool analyse_pays(SparseSlack *slack) {
    slack->factor = sparse_factor_create(slack->pool.context, slack->pattern, ORDER_MINIMUM_DEGREE,
                                         slack->shape.layout.grid ? REPEATED_BY_OTHERS : NOT_REPEATED);
    if (!fine_everywhere(slack)) {
        return false;
    }
    const double n = slack->shape.order;
    const int members = slack->shape.layout.across.places;
    const double factoring = sparse_factor_fill(slack->factor).flops * members;
    const double panels = COST_HKM_PANEL_ENTRY / COST_HKM_CUBE * n * n * (members - 1);
    return COST_PANEL_FLOP * n * solve_flops(slack) + COST_SLACK_FACTOR_FLOP * factoring <=
           COST_DENSE_SLACK_CUBE * (n * n * n + panels);
}

static bool prepare_solves(SparseSlack *slack) {
    Pool *pool = &slack->pool;
    const int64_t n = slack->shape.order;
    const int64_t entries = slack->pattern.start[n];
    slack->place = NEW(pool, int64_t, n);
    slack->step = NEW(pool, double, entries);
    slack->step_index = NEW(pool, int64_t, entries);
    slack->panels[0] = NEW(pool, double, (PANEL * n));
    slack->panels[1] = NEW(pool, double, (PANEL * n));
    if (!fine_everywhere(slack)) {
        return false;
    }
    for (int64_t k = 0; k < n; k++) {
        slack->place[sparse_factor_order(slack->factor)[k]] = k;
    }
    for (int64_t k = 0; k < entries; k++) {
        slack->step_index[k] = slack->place[slack->pattern.index[k]];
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
    if (slack) {
        sparse_factor_destroy(slack->factor);
        pool_release(&slack->pool);
    }
}

static void gather_values(const SparseSlack *slack, const double *a, double *values) {
    const Layout *layout = &slack->shape.layout;
    const int64_t *start = slack->pattern.start;
    array_zero(start[layout->rows], values);
    for (int j = 0; j < layout->columns; j++) {
        const int column = cycle_global(layout->across, j);
        for (int64_t k = start[column]; k < start[column + 1]; k++) {
            values[k] = a[slack->pattern.index[k] + (int64_t)j * layout->rows];
        }
    }
    shape_reduce(&slack->shape, values, (int)start[layout->rows], MPI_SUM);
}

bool slack_factor(SparseSlack *slack, const double *s) {
    gather_values(slack, s, slack->values);
    double failed = sparse_factor_run(slack->factor, slack->values, TO_THE_END) != 0;
    shape_reduce(&slack->shape, &failed, 1, MPI_MAX);
    return failed == 0;
}

void slack_set_step(SparseSlack *slack, const double *d) {
    gather_values(slack, d, slack->step);
}

/* out = D x, for rows of `width` numbers in the order of elimination. */
INLINED void apply_step(const SparseSlack *slack, int width, const double *x, double *out) {
    for (int row = 0; row < slack->shape.order; row++) {
        double sums[PANEL] = {0};
        for (int64_t k = slack->pattern.start[row]; k < slack->pattern.start[row + 1]; k++) {
            row_add(width, slack->step[k], x + slack->step_index[k] * width, sums);
        }
        row_set(width, 1, sums, out + slack->place[row] * width);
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
            const Lanes row = {c[0][i], c[1][i], c[2][i], c[3][i], c[4][i], c[5][i], c[6][i], c[7][i]};
            row_set(LANES, 1, row, panel + slack->place[i] * PANEL + first);
        }
    }
}

INLINED void store_panel(const SparseSlack *slack, const double *panel, int width, double *columns) {
    const int64_t n = slack->shape.order;
    for (int64_t first = 0; first < n; first += 4 * (int64_t)LANES) {
        const int64_t end = MIN(first + 4 * (int64_t)LANES, n);
        for (int j = 0; j < width; j++) {
            for (int64_t i = first; i < end; i++) {
                columns[i + j * n] = panel[slack->place[i] * PANEL + j];
            }
        }
    }
}

FOR_EACH_CPU static void cloned_slack_solve(const SparseSlack *slack, const double *a, double *out) {
    const Layout *layout = &slack->shape.layout;
    const int n = slack->shape.order;
    double *panel = slack->panels[0];
    for (int first = 0; first < layout->columns; first += PANEL) {
        const int width = MIN(PANEL, layout->columns - first);
        int64_t first_nonzero = a ? 0 : n;
        if (a) {
            load_panel(slack, a + (int64_t)first * n, width, slack->panels[1]);
            apply_step(slack, PANEL, slack->panels[1], panel);
        } else {
            array_zero((int64_t)n * PANEL, panel);
            for (int j = 0; j < width; j++) {
                const int64_t row = slack->place[cycle_global(layout->across, first + j)];
                panel[row * PANEL + j] = 1;
                first_nonzero = MIN(first_nonzero, row);
            }
        }
        sparse_solve_panel(slack->factor, first_nonzero, panel);
        store_panel(slack, panel, width, out + (int64_t)first * n);
    }
    *slack->shape.flops += layout->columns * solve_flops(slack);
}

void slack_solve(const SparseSlack *slack, const double *a, double *out) {
    cloned_slack_solve(slack, a, out);
}

void slack_apply_relative_step(const void *data, const double *x, double *y) {
    const SparseSlack *slack = data;
    double *z = slack->panels[0];
    array_copy(slack->shape.order, x, z);
    sparse_solve_root(slack->factor, ADJOINT, z);
    apply_step(slack, 1, z, y);
    sparse_solve_root(slack->factor, PLAIN, y);
}
