#include "verify/factored.h"

#include "base/array.h"
#include "linalg/sparse/definite.h"
#include "model/block_factor.h"
#include "model/rank_ones.h"

#include <math.h>

/* These limits are for a block whose x is 0. A smaller or fuller one is cheap to lay out in full. */
static const double LEAST_SPARSE_ORDER = 1000;
static const double MOST_DENSITY = 0.02;

/* The arrays are whole. */
typedef struct {
    Context *context;
    const Problem *problem;
    const Scales *scales;
    double tolerance;
    bool is_dual_ray;
    double change; /* A firm ray is allowed this. */
    double *y;
    double *row_scales;
    double *sums;  /* <c,x>, and then Ax */
    double *terms; /* the magnitudes in those */
} Exhibit;

/* One part of the number at one position. */
typedef struct {
    Entry s;
    double c;
    double image; /* This measures -A'y. */
    double terms; /* the magnitudes in that */
    double typical;
    double of_rank_ones; /* This part of s comes from the constraints that are kept as vectors. */
} Cell;

/* Only the holder has any items. */
typedef struct {
    BlockSpec spec;
    int holder;
    Cell *items;
    int64_t count;
    int term_count; /* s has these terms of rank one, beyond the cells too. Every rank has them. */
    OuterProduct terms[MOST_OUTER_PRODUCTS];
} Cells;

static Status gather_range(Pool *pool, const Problem *problem, const double *range, double **whole) {
    *whole = NEW(pool, double, problem->constraint_count);
    TRY(agree(pool->context));
    range_gather(pool->context, constraint_range(pool->context, problem), range, sizeof *range, *whole);
    return OK;
}

static void sum_products(const Exhibit *exhibit, const BlockFactor *x, Entries data, Entries s,
                         Norms *norms) {
    for (const Entry *entry = data.items; entry < data.items + data.count; entry++) {
        const double term = block_factor_term(x, entry);
        exhibit->sums[entry->matrix] += term;
        exhibit->terms[entry->matrix] += fabs(term);
    }
    for (int64_t k = 0; k < s.count; k++) {
        const double term = block_factor_term(x, &s.items[k]);
        norms->xs += term;
        norms->gap_terms += fabs(term);
    }
}

/* The ranks take the rows of the magnitudes in turn. The sum itself is the weight times |R'a|^2. */
static void sum_rank_one(const Exhibit *exhibit, const BlockFactor *x, const RankOne *rank_one,
                         Norms *norms) {
    const Context *context = exhibit->context;
    const OuterProduct product = rank_one->product;
    double sum = 0;
    double terms = 0;
    for (int64_t k = context->rank; k < x->columns; k += context->size) {
        double z = 0;
        for (int64_t row = 0; row < x->order; row++) {
            z += product.a[row] * x->values[row * x->columns + k];
        }
        sum += product.weight * z * z;
    }
    for (int32_t row = context->rank; row < x->order; row += context->size) {
        for (int32_t column = row; product.a[row] != 0 && column < x->order; column++) {
            terms += fabs(block_factor_term(
                x, &(Entry){.row = row, .column = column, .value = outer_entry(product, row, column)}));
        }
    }
    const double y = exhibit->y[rank_one->matrix - 1];
    exhibit->sums[rank_one->matrix] += sum;
    exhibit->terms[rank_one->matrix] += terms;
    norms->xs -= y * sum;
    norms->gap_terms += fabs(y) * terms;
}

/* s is rounded as solution_complete_slack() will round it. Outside the cells there is no residual. */
static void complete_cell(const Exhibit *exhibit, Cell *cell) {
    const int32_t row = cell->s.row;
    const int32_t column = cell->s.column;
    for (EACH_RANK_ONE(rank_one, exhibit->problem)) {
        const double size = fabs(outer_entry(rank_one->product, row, column));
        cell->terms += size * fabs(exhibit->y[rank_one->matrix - 1]);
        cell->typical += size * exhibit->scales->s / exhibit->row_scales[rank_one->matrix - 1];
    }
    cell->of_rank_ones = slack_of_rank_ones(exhibit->problem, exhibit->y, row, column);
    cell->image += cell->of_rank_ones;
    cell->s.value += cell->of_rank_ones;
}

static Status list_cells(Pool *pool, const Exhibit *exhibit, Entries data, Entries s, Cells *cells) {
    SCOPED(entries_free) Entries all = {0};
    cells->items = NEW(pool, Cell, data.count + s.count);
    TRY(entries_copy(pool->context, &data, &all));
    TRY(entries_copy(pool->context, &s, &all));
    for (int64_t k = 0; k < all.count; k++) { /* `line` is 1 + the matrix, or 0 for s */
        all.items[k].line = k < data.count ? (uint32_t)all.items[k].matrix + 1 : 0;
        all.items[k].matrix = OBJECTIVE;
    }
    TRY(entries_sort(pool->context, &all));
    TRY(pool->context->error);
    for (int64_t k = 0; k < all.count; k++) {
        const Entry entry = all.items[k];
        if (k == 0 || entry_precedes(&all.items[k - 1], &entry)) {
            cells->items[cells->count].s = entry;
            cells->items[cells->count++].s.value = 0;
        }
        Cell *cell = &cells->items[cells->count - 1];
        const int64_t i = (int64_t)entry.line - 2;
        if (i < 0) {
            *(i == -1 ? &cell->c : &cell->s.value) += entry.value;
        } else {
            cell->image -= entry.value * exhibit->y[i];
            cell->terms += fabs(entry.value * exhibit->y[i]);
            cell->typical += fabs(entry.value) * exhibit->scales->s / exhibit->row_scales[i];
        }
    }
    for (int64_t k = 0; k < cells->count; k++) {
        complete_cell(exhibit, &cells->items[k]);
    }
    return OK;
}

static void list_terms(const Exhibit *exhibit, Cells *cells) {
    for (EACH_RANK_ONE(rank_one, exhibit->problem)) {
        const double weight = -exhibit->y[rank_one->matrix - 1] * rank_one->product.weight;
        cells->terms[cells->term_count] = (OuterProduct){weight, rank_one->product.a};
        cells->term_count += weight != 0;
    }
}

static void add_triplet(int64_t row, int64_t column, double value, Triplets *matrix) {
    matrix->rows[matrix->count] = row;
    matrix->columns[matrix->count] = column;
    matrix->values[matrix->count++] = value;
}

/* A matrix on the cells: s or the image, with shares of the terms and of s, and a constant, on the diagonal.
 */
typedef struct {
    bool is_image;
    double share_of_terms;
    double shift;
    double share_of_s;
    double cancelled_share; /* A number of the image that is below this share of its terms counts as 0. */
} Trial;

/* This works as least_definite_shift() does. A Hermitian matrix P + iQ is definite if [P, -Q; Q, P] is. */
static double distance_from_cone(Context *context, Cells cells, Trial trial, double first) {
    SCOPED(pool_release) Pool pool = {.context = context};
    const int64_t n = cells.spec.order;
    const int parts = traits_of(cells.spec.kind)->parts;
    const int64_t shifted = context->rank == cells.holder ? parts * n : 0;
    const int64_t most = parts * cells.count + shifted;
    Triplets matrix = {parts * n,
                       0,
                       NEW(&pool, int64_t, most),
                       NEW(&pool, int64_t, most),
                       NEW(&pool, double, most),
                       cells.term_count,
                       cells.terms};
    if (agree(context) != OK) {
        return INFINITY;
    }
    bool is_zero = cells.term_count == 0;
    for (const Cell *cell = cells.items; cell < cells.items + cells.count; cell++) {
        const Entry e = cell->s;
        const double value =
            (trial.is_image ? unless_cancelled(cell->image, cell->terms, trial.cancelled_share) : e.value) -
            cell->of_rank_ones +
            (e.row == e.column) * (trial.share_of_terms * cell->terms + trial.share_of_s * fabs(e.value));
        is_zero &= value == 0;
        if (e.part == 1) {
            add_triplet(e.row, n + e.column, -value, &matrix);
            add_triplet(e.column, n + e.row, value, &matrix);
        }
        for (int copy = 0; e.part == 0 && copy < parts; copy++) {
            add_triplet(copy * n + e.row, copy * n + e.column, value, &matrix);
        }
    }
    for (int64_t i = 0; i < shifted; i++) {
        add_triplet(i, i, trial.shift, &matrix);
    }
    return comm_all(context, is_zero) && trial.shift >= 0
               ? 0
               : least_definite_shift(context, matrix, cells.holder, first);
}

/* One of the shifts is half the tolerance. No diagonal entry is larger than the norm. */
static void measure_slack(const Exhibit *exhibit, Cells cells, Norms *norms) {
    OwnError *own = &norms->own[DUAL];
    double squares = 0;
    double largest = 0;
    for (const Cell *cell = cells.items; cell < cells.items + cells.count; cell++) {
        const bool is_diagonal = cell->s.row == cell->s.column;
        const double residual = cell->c + cell->image - cell->s.value;
        const double floor = cell->typical > 0 && cell->typical < 1 ? cell->typical : 1;
        squares += (is_diagonal ? 1 : 2) * residual * residual;
        largest = fmax(largest, is_diagonal ? fabs(cell->s.value) : 0);
        own_take_worse(residual, own_fixed_size(cell->c, floor), cell->terms + fabs(cell->s.value), own);
    }
    largest = comm_max(exhibit->context, largest);
    const double first =
        exhibit->tolerance / 2 / pow(GROWTH_OF_SHIFT, 4) * (1 + fmin(largest, exhibit->scales->largest_c));
    const double outside = distance_from_cone(exhibit->context, cells, (Trial){0}, first);
    norms->dual_residual += sqrt(squares);
    norms->s_outside = fmax(norms->s_outside, outside);
    /* One huge diagonal entry must not hide that the other rows are far outside. */
    const double allowed = ROOM * exhibit->tolerance;
    const Trial beside_diagonal = {.shift = allowed, .share_of_s = allowed};
    const bool hides_rows =
        outside > allowed && distance_from_cone(exhibit->context, cells, beside_diagonal, INFINITY) > 0;
    const double error = outside / (hides_rows ? fmin(ROOM, 1 + largest) : 1 + largest);
    *own = (OwnError){fmax(own->error, error), fmax(own->backward, error)};
}

/* See judge_dual_ray(). */
static void measure_image(const Exhibit *exhibit, Cells cells, RayShares *ray) {
    double squares = 0;
    for (const Cell *cell = cells.items; cell < cells.items + cells.count; cell++) {
        const double weight = cell->s.row == cell->s.column ? 1 : 2;
        squares += weight * cell->terms * cell->terms;
        ray->squared_mismatch += weight * (cell->s.value - cell->image) * (cell->s.value - cell->image);
    }
    const double rounding = SUM_ROUNDING * sqrt(comm_sum(exhibit->context, squares));
    const double violation = distance_from_cone(
        exhibit->context, cells, (Trial){.is_image = true, .shift = -rounding}, 2 * rounding + DBL_MIN);
    Trial inward = {.is_image = true, .share_of_terms = exhibit->change, .shift = TINY_DIAGONAL};
    ray->violation = fmax(ray->violation, violation);
    if (distance_from_cone(exhibit->context, cells, inward, INFINITY) > 0) {
        inward.cancelled_share = exhibit->change;
        ray->flaws += distance_from_cone(exhibit->context, cells, inward, INFINITY) > 0;
    }
}

static Status measure_block(const Exhibit *exhibit, const Problem *problem, const Solution *solution,
                            int32_t block, SparseShares *shares) {
    Context *context = exhibit->context;
    SCOPED(pool_release) Pool pool = {.context = context};
    SCOPED(entries_free) Entries s = {0};
    const Entries data = entries_of_block(&problem->entries, block);
    const int holder = holder_of_entries(context, &data);
    BlockFactor x;
    Cells cells = {.spec = problem->blocks[block], .holder = holder};
    TRY(block_factor_gather(&pool, problem, solution, block, &x));
    entries_copy_block(context, &solution->s, block, &s);
    TRY(entries_send(context, &s, to_rank, &holder, &s));
    if (context->rank == holder && list_cells(&pool, exhibit, data, s, &cells) == OK) {
        sum_products(exhibit, &x, data, s, &shares->norms);
    }
    TRY(agree(context));
    for (EACH_RANK_ONE(rank_one, problem)) {
        sum_rank_one(exhibit, &x, rank_one, &shares->norms);
    }
    list_terms(exhibit, &cells);
    measure_slack(exhibit, cells, &shares->norms);
    if (exhibit->is_dual_ray) {
        measure_image(exhibit, cells, &shares->ray);
    }
    return agree(context);
}

/* Marks the large blocks whose data is sparse, and says if there are any. */
static bool mark_sparse_data(Context *context, const Problem *problem, bool *marks) {
    const Entries *entries = &problem->entries;
    bool found = false;
    for (int64_t first = 0, end = 0; first < entries->count; first = end) {
        const int32_t block = entries->items[first].block;
        const double order = problem->blocks[block].order;
        end = entries_block_end(entries, first);
        marks[block] = may_have_factor(problem->blocks[block]) && order >= LEAST_SPARSE_ORDER &&
                       (double)(end - first) <= MOST_DENSITY * order * order;
        found |= marks[block];
    }
    comm_reduce_flags(context, found, marks, problem->block_count);
    return !comm_all(context, !found);
}

/* A block of x that is 0 has a factor without columns. A dual ray has such blocks, and so has the first point
 * of splitting. */
static Status choose_blocks(Pool *pool, const Problem *problem, const Solution *solution, bool **blocks) {
    Context *context = pool->context;
    bool *marks = NEW(pool, bool, problem->block_count);
    bool *has_x = NEW(pool, bool, problem->block_count);
    TRY(find_factored_blocks(pool, problem, solution, blocks));
    TRY(agree(context));
    if (is_about_interior(solution->claim) || !mark_sparse_data(context, problem, marks)) {
        return OK;
    }
    for (int64_t k = 0; k < solution->x.count; k++) {
        has_x[solution->x.items[k].block] = true;
    }
    comm_reduce_flags(context, solution->x.count > 0, has_x, problem->block_count);
    bool found = false;
    for (int64_t block = 0; block < problem->block_count; block++) {
        marks[block] = (marks[block] && !has_x[block]) || (*blocks && (*blocks)[block]);
        found |= marks[block];
    }
    *blocks = found ? marks : NULL;
    return OK;
}

static void combine_ranks(const Exhibit *exhibit, Range range, SparseShares *shares) {
    Context *context = exhibit->context;
    Norms *norms = &shares->norms;
    RayShares *ray = &shares->ray;
    comm_reduce(context, exhibit->sums, range.total + 1, MPI_SUM);
    comm_reduce(context, exhibit->terms, range.total + 1, MPI_SUM);
    shares->ax = exhibit->sums + 1 + range.first;
    shares->ax_terms = exhibit->terms + 1 + range.first;
    double *summed[] = {&norms->xs, &norms->gap_terms, &norms->dual_residual, &ray->squared_mismatch};
    double *largest[] = {&norms->own[DUAL].error, &norms->own[DUAL].backward};
    for (int i = 0; i < COUNT_OF(summed); i++) {
        *summed[i] = comm_sum(context, *summed[i]);
    }
    for (int i = 0; i < COUNT_OF(largest); i++) {
        *largest[i] = comm_max(context, *largest[i]);
    }
    ray->cx = norms->cx = exhibit->sums[OBJECTIVE];
    ray->cx_terms = exhibit->terms[OBJECTIVE];
    norms->gap_terms += ray->cx_terms;
}

Status measure_sparse_blocks(Pool *pool, const Problem *problem, const Solution *solution,
                             const Scales *scales, double tolerance, SparseShares *shares) {
    Context *context = pool->context;
    const Range range = constraint_range(context, problem);
    *shares = (SparseShares){0};
    TRY(choose_blocks(pool, problem, solution, &shares->blocks));
    if (!shares->blocks) {
        return OK;
    }
    const Vector y = {range.count, solution->y, 0, context};
    Exhibit exhibit = {context,
                       problem,
                       scales,
                       tolerance,
                       solution->claim == CLAIM_DUAL_RAY,
                       change_for_dual_ray(vector_in(y, problem->b), y),
                       .sums = NEW(pool, double, range.total + 1),
                       .terms = NEW(pool, double, range.total + 1)};
    TRY(gather_range(pool, problem, solution->y, &exhibit.y));
    TRY(gather_range(pool, problem, scales->rows, &exhibit.row_scales));
    for (int32_t block = 0; block < problem->block_count; block++) {
        TRY(shares->blocks[block] ? measure_block(&exhibit, problem, solution, block, shares) : OK);
    }
    combine_ranks(&exhibit, range, shares);
    return OK;
}
