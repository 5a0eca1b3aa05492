#include "model/block_factor.h"

#include "base/array.h"
#include "model/rank_ones.h"

#include <float.h>
#include <math.h>

bool has_factor(Context *context, const Solution *solution) {
    return !comm_all(context, solution->factor.count == 0);
}

Status find_factored_blocks(Pool *pool, const Problem *problem, const Solution *solution, bool **marks) {
    *marks = NULL;
    if (!has_factor(pool->context, solution)) {
        return OK;
    }
    *marks = NEW(pool, bool, problem->block_count);
    TRY(agree(pool->context));
    for (int64_t i = 0; i < solution->factor.count; i++) {
        (*marks)[solution->factor.items[i].block] = true;
    }
    comm_reduce_flags(pool->context, true, *marks, problem->block_count);
    return OK;
}

Status block_factor_gather(Pool *pool, const Problem *problem, const Solution *solution, int32_t block,
                           BlockFactor *factor) {
    const Entries *entries = &solution->factor;
    int32_t columns = 0;
    for (int64_t i = 0; i < entries->count; i++) {
        columns = entries->items[i].block == block ? MAX(columns, entries->items[i].column + 1) : columns;
    }
    const BlockSpec spec = problem->blocks[block];
    *factor = (BlockFactor){block, spec.order, (int32_t)comm_max(pool->context, columns),
                            traits_of(spec.kind)->parts, NULL};
    const int64_t length = (int64_t)factor->order * factor->columns * factor->parts;
    factor->values = NEW(pool, double, length);
    TRY(agree(pool->context));
    for (int64_t i = 0; i < entries->count; i++) {
        const Entry entry = entries->items[i];
        if (entry.block == block) {
            factor->values[((int64_t)entry.row * factor->columns + entry.column) * factor->parts +
                           (int)entry.part] += entry.value;
        }
    }
    comm_reduce(pool->context, factor->values, length, MPI_SUM);
    return OK;
}

double block_factor_product(const BlockFactor *factor, int32_t row, int32_t column, int part) {
    const int64_t width = (int64_t)factor->columns * factor->parts;
    const double *a = factor->values + row * width;
    const double *b = factor->values + column * width;
    if (part == 0) {
        return array_dot(width, a, b);
    }
    double sum = 0;
    for (int64_t k = 0; k < width; k += 2) {
        sum += a[k + 1] * b[k] - a[k] * b[k + 1];
    }
    return sum;
}

double block_factor_term(const BlockFactor *factor, const Entry *entry) {
    return (entry->row == entry->column ? 1 : 2) * entry->value *
           block_factor_product(factor, entry->row, entry->column, entry->part);
}

Status block_factor_list(Context *context, const BlockFactor *factor, int32_t first, int32_t end,
                         Entries *entries) {
    for (int32_t row = first; row < end; row++) {
        for (int32_t column = row; column < factor->order; column++) {
            for (int part = 0; part < factor->parts; part++) {
                const double value = block_factor_product(factor, row, column, part);
                if (value != 0) {
                    TRY(entries_append(context, entries,
                                       (Entry){factor->block, OBJECTIVE, row, column, value, .part = part}));
                }
            }
        }
    }
    return OK;
}

static Status expand_block(Context *context, const Problem *problem, int32_t block, Solution *solution) {
    SCOPED(pool_release) Pool pool = {.context = context};
    BlockFactor factor;
    TRY(block_factor_gather(&pool, problem, solution, block, &factor));
    for (int32_t row = context->rank; row < factor.order; row += context->size) {
        block_factor_list(context, &factor, row, row + 1, &solution->x);
    }
    return agree(context);
}

Status solution_expand(Context *context, const Problem *problem, Solution *solution) {
    SCOPED(pool_release) Pool pool = {.context = context};
    bool *is_factored = NULL;
    TRY(solution_complete_slack(context, problem, solution));
    TRY(find_factored_blocks(&pool, problem, solution, &is_factored));
    if (!is_factored) {
        return OK;
    }
    entries_drop_blocks(is_factored, &solution->x);
    for (int32_t block = 0; block < problem->block_count; block++) {
        TRY(is_factored[block] ? expand_block(context, problem, block, solution) : OK);
    }
    entries_free(&solution->factor);
    return OK;
}

Status factor_append(Context *context, Plain r, int32_t block, Entries *factor) {
    for (int32_t row = 0; row < r.rows; row++) {
        for (int32_t k = 0; k < r.columns * r.parts; k++) {
            const double value = plain_at(r, row, k / r.parts)[k % r.parts];
            const Entry entry = {block, OBJECTIVE, row, k / r.parts, value, .part = k % r.parts};
            TRY(value != 0 ? entries_append(context, factor, entry) : OK);
        }
    }
    return OK;
}

static Status factor_matrix(Context *context, BlockSpec spec, Entries x, Entries *factor) {
    SCOPED(pool_release) Pool pool = {.context = context};
    const Plain a = plain_make(&pool, spec.order, spec.order, traits_of(spec.kind)->parts);
    TRY(context->error);
    for (const Entry *entry = x.items; entry < x.items + x.count; entry++) {
        plain_set_mirrored(a, entry->row, entry->column, entry->part, entry->value);
    }
    TRY(plain_root(context, a));
    return factor_append(context, a, x.items->block, factor);
}

Status solution_factor_blocks(Context *context, const Problem *problem, const bool *marks,
                              Solution *solution) {
    SCOPED(entries_free) Entries x = {0};
    for (int64_t i = 0; i < solution->x.count; i++) {
        Entry entry = solution->x.items[i];
        if (marks[entry.block] && may_have_factor(problem->blocks[entry.block])) {
            entries_append(context, &x, entry);
        } else if (marks[entry.block]) {
            entry.column = 0;
            entry.value = entry.value < 0 ? 0 : sqrt(entry.value);
            entries_append(context, &solution->factor, entry);
        }
    }
    entries_drop_blocks(marks, &solution->x);
    TRY(entries_route(context, &x, in_turn_by_block, &context->size, &x));
    for (int64_t first = 0; first < x.count; first = entries_block_end(&x, first)) {
        const int32_t block = x.items[first].block;
        factor_matrix(context, problem->blocks[block], entries_of_block(&x, block), &solution->factor);
    }
    return agree(context);
}

Status solution_move_factors(Context *context, RowMap map, const BlockSpec *to, Solution *solution) {
    Entries *factor = &solution->factor;
    int64_t kept = 0;
    for (int64_t i = 0; i < factor->count; i++) {
        Entry entry = factor->items[i];
        const Place place = *row_map_at(map, entry.block, entry.row);
        entry.block = place.block;
        entry.row = place.row;
        if (place.block >= 0 && to && !may_have_factor(to[place.block])) {
            const double square = entry.value * entry.value;
            TRY(entries_append(context, &solution->x,
                               (Entry){place.block, OBJECTIVE, place.row, place.row, .value = square}));
        } else if (place.block >= 0) {
            factor->items[kept++] = entry;
        }
    }
    factor->count = kept;
    return OK;
}

Status solution_need_digits(Context *context, const Problem *problem, Solution *solution) {
    Digits *digits = &solution->digits;
    if (digits->count > 0) {
        return OK;
    }
    TRY(solution_expand(context, problem, solution));
    digits->count = DBL_DECIMAL_DIG;
    entries_of_range(context, constraint_range(context, problem), solution->y, &digits->y);
    entries_copy(context, &solution->x, &digits->x);
    entries_copy(context, &solution->s, &digits->s);
    return agree(context);
}
