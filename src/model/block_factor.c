#include "model/block_factor.h"

#include "base/array.h"

bool has_factor(Context *context, const Solution *solution) {
    return !team_all(context, solution->factor.count == 0);
}

Status block_factor_gather(Pool *pool, const Problem *problem, const Solution *solution, int32_t block,
                           BlockFactor *factor) {
    const Entries *entries = &solution->factor;
    int32_t columns = 0;
    for (int64_t i = 0; i < entries->count; i++) {
        columns = entries->items[i].block == block ? MAX(columns, entries->items[i].column + 1) : columns;
    }
    const BlockSpec spec = problem->blocks[block];
    *factor = (BlockFactor){block, spec.order, (int32_t)team_max(pool->context, columns),
                            traits_of(spec.kind)->parts, NULL};
    const int64_t length = (int64_t)factor->order * factor->columns * factor->parts;
    factor->values = NEW(pool, double, length);
    TRY(agree(pool->context));
    for (int64_t i = 0; i < entries->count; i++) {
        const Entry entry = entries->items[i];
        if (entry.block == block) {
            factor->values[((int64_t)entry.row * factor->columns + entry.column) * factor->parts +
                           (int)entry.part] = entry.value;
        }
    }
    team_reduce(pool->context, factor->values, length, MPI_SUM);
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

Status block_factor_list(Context *context, const BlockFactor *factor, int32_t first, int32_t end,
                         Entries *entries) {
    for (int32_t row = first; row < end; row++) {
        for (int32_t column = row; column < factor->order; column++) {
            for (int part = 0; part < factor->parts; part++) {
                const double value = block_factor_product(factor, row, column, part);
                if (value != 0) {
                    TRY(entries_append(context, entries,
                                       (Entry){factor->block, OBJECTIVE, row, column, value, part, 0}));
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
    if (!has_factor(context, solution)) {
        return OK;
    }
    SCOPED(pool_release) Pool pool = {.context = context};
    bool *is_factored = NEW(&pool, bool, problem->block_count);
    TRY(agree(context));
    for (int64_t i = 0; i < solution->factor.count; i++) {
        is_factored[solution->factor.items[i].block] = true;
    }
    team_reduce_flags(context, true, is_factored, problem->block_count);
    Entries *x = &solution->x;
    int64_t kept = 0;
    for (int64_t i = 0; i < x->count; i++) {
        x->items[kept] = x->items[i];
        kept += !is_factored[x->items[i].block];
    }
    x->count = kept;
    for (int32_t block = 0; block < problem->block_count; block++) {
        TRY(is_factored[block] ? expand_block(context, problem, block, solution) : OK);
    }
    entries_free(&solution->factor);
    return OK;
}
