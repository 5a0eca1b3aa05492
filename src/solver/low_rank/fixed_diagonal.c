#include "solver/low_rank/fixed_diagonal.h"

#include "base/array.h"

#include <math.h>

/* A rank needs enough rows to be worth its messages, as a range needs numbers. */
enum {
    NUMBERS_IN_A_ROW = 16
};

typedef enum {
    IS_FIXED,
    HAS_LOOSE_ENTRY,
    HAS_MANY_SIDES,
} Fault;

static const char *const OBSTACLES[] = {
    [HAS_LOOSE_ENTRY] = "not every diagonal entry is fixed at a positive value by a constraint of its own",
    [HAS_MANY_SIDES] = "it has more than 16 constraints besides those that fix the diagonal",
};

static double norm_of(const FixedDiagonal *form, const Entry *entries, int64_t count) {
    double sum = 0;
    for (const Entry *e = entries; e < entries + count; e++) {
        sum += (e->row == e->column ? 1 : 2) * e->value * e->value * form->fixings[e->row].value *
               form->fixings[e->column].value;
    }
    return sqrt(sum);
}

static double square_norm_of(const FixedDiagonal *form, const double *a) {
    double sum = 0;
    for (int32_t row = 0; row < form->problem->blocks->order; row++) {
        sum += a[row] * a[row] * form->fixings[row].value;
    }
    return sum;
}

/* Returns NULL unless the problem keeps this constraint as a vector. */
static const OuterProduct *product_of(const Problem *problem, int32_t constraint) {
    for (EACH_RANK_ONE(rank_one, problem)) {
        if (rank_one->matrix == constraint + 1) {
            return &rank_one->product;
        }
    }
    return NULL;
}

static void find_fixings(const double *b, FixedDiagonal *form, bool *is_fixing) {
    const Entries *entries = &form->problem->entries;
    for (int64_t first = 0, end = 0; first < entries->count; first = end) {
        const Entry e = entries->items[first];
        end = entries_matrix_end(entries, first);
        if (e.matrix != OBJECTIVE && end == first + 1 && e.row == e.column &&
            form->fixings[e.row].value == 0 && b[e.matrix - 1] / e.value > 0 &&
            isnormal(b[e.matrix - 1] / e.value)) {
            form->fixings[e.row] = (Fixing){e.matrix - 1, e.value, b[e.matrix - 1] / e.value};
            is_fixing[e.matrix - 1] = true;
        }
    }
}

/* This runs on the rank with the entries. A constraint without any is a side with none. */
static Fault classify(const double *b, bool *is_fixing, FixedDiagonal *form) {
    const Problem *problem = form->problem;
    const Entries *entries = &problem->entries;
    find_fixings(b, form, is_fixing);
    for (int32_t row = 0; row < problem->blocks->order; row++) {
        if (form->fixings[row].value == 0) {
            return HAS_LOOSE_ENTRY;
        }
    }
    if (problem->constraint_count - problem->blocks->order > MOST_SIDE_CONSTRAINTS) {
        return HAS_MANY_SIDES;
    }
    form->entries = 2 * (double)entries->count;
    int64_t first = 0;
    for (int32_t i = 0; i < problem->constraint_count; i++) {
        while (first < entries->count && entries->items[first].matrix <= i) {
            first++;
        }
        const OuterProduct *product = product_of(problem, i);
        if (product) {
            const double scale = product->weight * square_norm_of(form, product->a);
            form->sides[form->side_count++] = (SideConstraint){i, true, b[i] / scale, scale, NULL};
        } else if (!is_fixing[i]) {
            const Entry *own = entries->items + first;
            const int64_t count = first < entries->count && own->matrix == i + 1
                                      ? entries_matrix_end(entries, first) - first
                                      : 0;
            bool is_real = true;
            for (int64_t k = 0; k < count; k++) {
                is_real &= own[k].part == 0;
            }
            const bool is_product = count > 0 && is_real && has_rank_one(own, count);
            const double scale = count > 0 ? copysign(norm_of(form, own, count), own->value) : 1;
            form->sides[form->side_count++] = (SideConstraint){i, is_product, b[i] / scale, scale, NULL};
            form->entries -= is_product ? 2 * (double)count : 0;
        }
    }
    return IS_FIXED;
}

Status fixed_diagonal_find(Pool *pool, const Problem *problem, FixedDiagonal *form, const char **obstacle) {
    Context *context = pool->context;
    const int64_t m = problem->constraint_count;
    if (problem->block_count != 1 || problem->blocks->order == 0 || !may_have_factor(*problem->blocks)) {
        *obstacle = "it is not over a single real or complex matrix";
        return OK;
    }
    SCOPED(pool_release) Pool scratch = {.context = context};
    Fixing *fixings = NEW(pool, Fixing, problem->blocks->order);
    double *b = NEW(&scratch, double, m);
    bool *is_fixing = NEW(&scratch, bool, m);
    TRY(agree(context));
    range_gather(context, constraint_range(context, problem), problem->b, sizeof *b, b);
    *form = (FixedDiagonal){.problem = problem, .fixings = fixings};
    const int holder = holder_of_entries(context, &problem->entries);
    const int fault = (int)comm_max(context, context->rank == holder ? classify(b, is_fixing, form) : 0);
    *obstacle = OBSTACLES[fault];
    if (!*obstacle) {
        comm_broadcast(context, form, sizeof *form, holder);
        form->problem = problem;
        form->fixings = fixings;
        comm_broadcast(context, fixings, (size_t)problem->blocks->order * sizeof *fixings, holder);
    }
    return OK;
}

Range fixed_diagonal_rows(const FixedDiagonal *form, int ranks, int rank) {
    const int64_t n = form->problem->blocks->order;
    const int64_t used = range_ranks(NUMBERS_IN_A_ROW * n, ranks);
    const int64_t width = (n + used - 1) / used;
    const int64_t first = MIN(n, width * rank);
    return (Range){n, width, first, MIN(width, n - first)};
}

static int owner_of_row(const Entry *entry, const void *rows) {
    return entry->row / (int)((const Range *)rows)->width;
}

/* Both triangles of C and the sides, and of a side aa' only a, on the diagonal. `line` is 0 for C and 1 + the
 * side for others, so that they sort by position. */
static Status list_scaled_entries(Context *context, const FixedDiagonal *form, Entries *listed) {
    const Entries *entries = &form->problem->entries;
    int side = -1;
    for (int64_t first = 0, end = 0; first < entries->count; first = end) {
        const Entry head = entries->items[first];
        end = entries_matrix_end(entries, first);
        while (side + 1 < form->side_count && form->sides[side + 1].number < head.matrix) {
            side++;
        }
        const SideConstraint *own =
            side >= 0 && form->sides[side].number == head.matrix - 1 ? &form->sides[side] : NULL;
        for (int64_t k = first; k < end && (own || head.matrix == OBJECTIVE); k++) {
            Entry e = entries->items[k];
            const double root = sqrt(form->fixings[e.column].value);
            e.matrix = OBJECTIVE;
            e.line = own ? (uint32_t)side + 1 : 0;
            if (own && own->has_rank_one && e.row == head.row) {
                e.value = e.value / head.value * root * sqrt(head.value / own->scale);
                e.row = e.column;
                TRY(entries_append(context, listed, e));
            } else if (!own || !own->has_rank_one) {
                e.value *= root * sqrt(form->fixings[e.row].value) / (own ? own->scale : 1);
                const Entry mirror = {0,      OBJECTIVE,     e.column, e.row, e.part ? -e.value : e.value,
                                      e.part, .line = e.line};
                TRY(entries_append(context, listed, e));
                TRY(e.row != e.column ? entries_append(context, listed, mirror) : OK);
            }
        }
    }
    return OK;
}

static void fill_pattern(const Entries *own, FixedDiagonal *form) {
    RowPattern *pattern = &form->pattern;
    int64_t place = -1;
    for (int64_t k = 0; k < own->count; k++) {
        const Entry e = own->items[k];
        const int64_t row = e.row - pattern->rows.first;
        if (k == 0 || e.row != own->items[k - 1].row || e.column != own->items[k - 1].column) {
            pattern->index[++place] = e.column;
            pattern->start[row + 1]++;
        }
        const SideConstraint *side = e.line > 0 ? &form->sides[e.line - 1] : NULL;
        const int64_t at = side && side->has_rank_one ? row : place * pattern->parts + (int)e.part;
        (side ? side->values : form->c)[at] = e.value;
    }
    for (int64_t row = 0; row < pattern->rows.count; row++) {
        pattern->start[row + 1] += pattern->start[row];
    }
}

/* Gives the mean row of C norm 1 off the diagonal, where it is only a constant. */
static void scale_objective(FixedDiagonal *form) {
    const RowPattern *pattern = &form->pattern;
    double sum = 0;
    for (int64_t row = 0; row < pattern->rows.count; row++) {
        double squares = 0;
        for (int64_t k = pattern->start[row]; k < pattern->start[row + 1]; k++) {
            const double *value = form->c + k * pattern->parts;
            squares += pattern->index[k] == row ? 0 : array_dot(pattern->parts, value, value);
        }
        sum += sqrt(squares);
    }
    sum = comm_sum(pattern->context, sum);
    form->c_scale = sum > 0 ? sum / (double)pattern->rows.total : 1;
    array_scale(pattern->start[pattern->rows.count] * pattern->parts, 1 / form->c_scale, form->c);
}

Status fixed_diagonal_spread(Pool *pool, FixedDiagonal *form) {
    Context *context = pool->context;
    const Range rows = fixed_diagonal_rows(form, context->size, context->rank);
    const int parts = traits_of(form->problem->blocks->kind)->parts;
    SCOPED(entries_free) Entries own = {0};
    list_scaled_entries(context, form, &own);
    TRY(entries_route(context, &own, owner_of_row, &rows, &own));
    form->pattern = (RowPattern){context, rows, parts, NEW(pool, int64_t, rows.count + 1),
                                 .index = NEW(pool, int32_t, own.count)};
    form->c = NEW(pool, double, (own.count * parts));
    for (SideConstraint *side = form->sides; side < form->sides + form->side_count; side++) {
        side->values = NEW(pool, double, side->has_rank_one ? rows.count : own.count *parts);
    }
    TRY(agree(context));
    fill_pattern(&own, form);
    for (SideConstraint *side = form->sides; side < form->sides + form->side_count; side++) {
        const OuterProduct *product = product_of(form->problem, side->number);
        for (int64_t i = 0, row = rows.first; product && i < rows.count; i++, row++) {
            side->values[i] =
                product->a[row] * sqrt(form->fixings[row].value * product->weight / side->scale);
        }
    }
    TRY(row_pattern_link(pool, &form->pattern));
    scale_objective(form);
    return OK;
}

Status fixed_diagonal_dual(const FixedDiagonal *form, const double *own, const double *weights, double shift,
                           Solution *solution) {
    Context *context = form->pattern.context;
    const Range rows = form->pattern.rows;
    const Range range = constraint_range(context, form->problem);
    SCOPED(pool_release) Pool pool = {.context = context};
    double *y = NEW(&pool, double, range.total);
    TRY(agree(context));
    for (int64_t i = 0; i < rows.count; i++) {
        const Fixing fixing = form->fixings[rows.first + i];
        y[fixing.number] = (form->c_scale * own[i] / fixing.value - shift) / fixing.coefficient;
    }
    comm_reduce(context, y, range.total, MPI_SUM);
    for (int k = 0; k < form->side_count; k++) {
        y[form->sides[k].number] = -form->c_scale * weights[k] / form->sides[k].scale;
    }
    array_copy(range.count, y + range.first, solution->y);
    return solution_set_slack(context, form->problem, 1, solution);
}
