#include "verify/factored.h"

#include "linalg/definite.h"
#include "model/block_factor.h"

#include <math.h>

/* The arrays are whole. */
typedef struct {
    const Problem *problem;
    const Scales *scales;
    BlockFactor x;
    Entries s;
    double *b;
    double *y;
    double *row_scales;
    double *typical;
} Exhibit;

static void exhibit_free(Exhibit *exhibit) {
    entries_free(&exhibit->s);
}

static Status gather_slab(Pool *pool, const Problem *problem, const double *slab, double **whole) {
    *whole = NEW(pool, double, problem->constraint_count);
    TRY(agree(pool->context));
    slab_gather(pool->context, constraint_slab(pool->context, problem), slab, sizeof *slab, *whole);
    return OK;
}

static int to_rank(const Entry *entry, const void *rank) {
    (void)entry;
    return *(const int *)rank;
}

/* Its term in the inner product with x. */
static double term_of(const Exhibit *exhibit, const Entry *entry) {
    return (entry->row == entry->column ? 1 : 2) * entry->value *
           block_factor_product(&exhibit->x, entry->row, entry->column, entry->part);
}

static Status measure_equations(Pool *pool, const Exhibit *exhibit, Norms *norms) {
    const Entries *entries = &exhibit->problem->entries;
    const int64_t m = exhibit->problem->constraint_count;
    double *sums = NEW(pool, double, m + 1);
    double *terms = NEW(pool, double, m + 1);
    TRY(pool->context->error);
    for (int64_t k = 0; k < entries->count; k++) {
        const double term = term_of(exhibit, &entries->items[k]);
        sums[entries->items[k].matrix] += term;
        terms[entries->items[k].matrix] += fabs(term);
    }
    norms->cx = sums[OBJECTIVE];
    norms->gap_terms = terms[OBJECTIVE];
    for (int64_t i = 0; i < m; i++) {
        const double b = exhibit->b[i];
        norms->by += b * exhibit->y[i];
        norms->gap_terms += fabs(b * exhibit->y[i]);
        norms->primal_residual = hypot(norms->primal_residual, sums[i + 1] - b);
        own_take_worse(sums[i + 1] - b, own_fixed_size(b, fmin(1, exhibit->typical[i] * exhibit->scales->x)),
                       terms[i + 1], &norms->own[PRIMAL]);
    }
    for (int64_t k = 0; k < exhibit->s.count; k++) {
        const double term = term_of(exhibit, &exhibit->s.items[k]);
        norms->xs += term;
        norms->gap_terms += fabs(term);
    }
    return OK;
}

/* The entries of the data and of s, by position. `line` is 1 + the matrix, or 0 for s. */
static Status list_by_position(Context *context, const Exhibit *exhibit, Entries *all) {
    const int64_t of_data = exhibit->problem->entries.count;
    TRY(entries_copy(context, &exhibit->problem->entries, all));
    TRY(entries_copy(context, &exhibit->s, all));
    for (int64_t k = 0; k < all->count; k++) {
        all->items[k].line = k < of_data ? (uint32_t)all->items[k].matrix + 1 : 0;
        all->items[k].matrix = OBJECTIVE;
    }
    return entries_sort(context, all);
}

static Status measure_slack(Context *context, const Exhibit *exhibit, Norms *norms) {
    SCOPED(entries_free) Entries all = {0};
    TRY(list_by_position(context, exhibit, &all));
    double squares = 0;
    for (int64_t k = 0; k < all.count;) {
        const Entry at = all.items[k];
        double c = 0;
        double residual = 0;
        double terms = 0;
        double typical = 0;
        for (; k < all.count && all.items[k].row == at.row && all.items[k].column == at.column &&
               all.items[k].part == at.part;
             k++) {
            const int64_t i = (int64_t)all.items[k].line - 2;
            const double term = all.items[k].value * (i >= 0 ? exhibit->y[i] : 1);
            c += i == -1 ? term : 0;
            residual += i == -1 ? term : -term;
            terms += i == -1 ? 0 : fabs(term);
            typical += i >= 0 ? fabs(all.items[k].value) * exhibit->scales->s / exhibit->row_scales[i] : 0;
        }
        squares += (at.row == at.column ? 1 : 2) * residual * residual;
        own_take_worse(residual, own_fixed_size(c, typical > 0 && typical < 1 ? typical : 1), terms,
                       &norms->own[DUAL]);
    }
    norms->dual_residual = sqrt(squares);
    return OK;
}

static void add_triplet(int64_t row, int64_t column, double value, Triplets *matrix) {
    matrix->rows[matrix->count] = row;
    matrix->columns[matrix->count] = column;
    matrix->values[matrix->count++] = value;
}

/* A Hermitian matrix P + iQ is definite if [P, -Q; Q, P] is. No diagonal entry is larger than the norm. */
static Status measure_cone(Pool *pool, const Exhibit *exhibit, double tolerance, Norms *norms) {
    const int64_t n = exhibit->x.order;
    const int parts = exhibit->x.parts;
    const int64_t most = parts * exhibit->s.count;
    Triplets matrix = {parts * n, 0, NEW(pool, int64_t, most), NEW(pool, int64_t, most),
                       NEW(pool, double, most)};
    TRY(pool->context->error);
    double largest = 0;
    for (int64_t k = 0; k < exhibit->s.count; k++) {
        const Entry e = exhibit->s.items[k];
        largest = fmax(largest, e.row == e.column ? fabs(e.value) : 0);
        if (e.part == 1) {
            add_triplet(e.row, n + e.column, -e.value, &matrix);
            add_triplet(e.column, n + e.row, e.value, &matrix);
        }
        for (int copy = 0; e.part == 0 && copy < parts; copy++) {
            add_triplet(copy * n + e.row, copy * n + e.column, e.value, &matrix);
        }
    }
    const double first = tolerance / 2 * (1 + fmin(largest, exhibit->scales->largest_c));
    norms->s_outside = matrix.count > 0 ? least_definite_shift(pool->context, matrix, first) : 0;
    OwnError *own = &norms->own[DUAL];
    const double relative = norms->s_outside / (1 + largest);
    *own = (OwnError){fmax(own->error, relative), fmax(own->backward, relative)};
    return pool->context->error;
}

Status factored_norms(Context *context, const Problem *problem, const Solution *solution,
                      const Scales *scales, double tolerance, Norms *norms) {
    SCOPED(pool_release) Pool pool = {.context = context};
    SCOPED(exhibit_free) Exhibit exhibit = {.problem = problem, .scales = scales};
    const int holder = (int)team_max(context, problem->entries.count > 0 ? context->rank : 0);
    TRY(block_factor_gather(&pool, problem, solution, 0, &exhibit.x));
    TRY(entries_send(context, &solution->s, to_rank, &holder, &exhibit.s));
    TRY(gather_slab(&pool, problem, problem->b, &exhibit.b));
    TRY(gather_slab(&pool, problem, solution->y, &exhibit.y));
    TRY(gather_slab(&pool, problem, scales->rows, &exhibit.row_scales));
    TRY(gather_slab(&pool, problem, scales->typical, &exhibit.typical));
    *norms = (Norms){0};
    if (context->rank == holder && measure_equations(&pool, &exhibit, norms) == OK &&
        measure_slack(context, &exhibit, norms) == OK) {
        measure_cone(&pool, &exhibit, tolerance, norms);
    }
    team_broadcast(context, norms, sizeof *norms, holder);
    return agree(context);
}
