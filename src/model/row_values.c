#include "model/row_values.h"

#include <math.h>

Status row_values_make(Pool *pool, const Problem *problem, double value, RowValues *rows) {
    *rows = (RowValues){.start = NEW(pool, int64_t, problem->block_count)};
    for (int64_t block = 0; rows->start && block < problem->block_count; block++) {
        rows->start[block] = rows->count;
        rows->count += problem->blocks[block].order;
    }
    rows->values = NEW(pool, double, rows->count);
    TRY(agree(pool->context));
    for (int64_t i = 0; i < rows->count; i++) {
        rows->values[i] = value;
    }
    return OK;
}

Status row_values_of_diagonal(Pool *pool, const Problem *problem, const Entries *entries, RowValues *rows) {
    TRY(row_values_make(pool, problem, 0, rows));
    for (int64_t i = 0; i < entries->count; i++) {
        const Entry *entry = &entries->items[i];
        rows->values[rows->start[entry->block] + entry->row] +=
            entry->row == entry->column ? fabs(entry->value) : 0;
    }
    comm_reduce(pool->context, rows->values, rows->count, MPI_SUM);
    return OK;
}

double row_value_or_one(RowValues rows, int32_t block, int32_t row) {
    return rows.values ? rows.values[rows.start[block] + row] : 1;
}

RowPair row_values_of(RowValues rows, const BlockSpec *blocks, const Entry *entry) {
    const RowPair pair = rows_that_weigh(blocks[entry->block].kind, entry->row, entry->column);
    const int32_t start = (int32_t)rows.start[entry->block];
    return (RowPair){start + pair.first, start + pair.second};
}

void row_values_weigh(RowValues weights, const BlockSpec *blocks, bool divides, Entries *entries) {
    for (int64_t i = 0; i < entries->count; i++) {
        const RowPair pair = row_values_of(weights, blocks, &entries->items[i]);
        const double weight = sqrt(weights.values[pair.first]) * sqrt(weights.values[pair.second]);
        entries->items[i].value *= divides ? 1 / weight : weight;
    }
}

Status solution_drop_tiny(Context *context, const Problem *problem, double share, Solution *solution) {
    SCOPED(pool_release) Pool pool = {.context = context};
    Entries *x = &solution->x;
    RowValues diagonal;
    TRY(row_values_of_diagonal(&pool, problem, x, &diagonal));
    double largest = 0;
    for (int64_t i = 0; i < x->count; i++) {
        largest = fmax(largest, fabs(x->items[i].value));
    }
    const double drop_tolerance = share * comm_max(context, largest);
    int64_t kept = 0;
    for (int64_t i = 0; i < x->count; i++) {
        const RowPair pair = row_values_of(diagonal, problem->blocks, &x->items[i]);
        x->items[kept] = x->items[i];
        kept += fmin(fabs(x->items[i].value),
                     fmin(diagonal.values[pair.first], diagonal.values[pair.second])) > drop_tolerance;
    }
    x->count = kept;
    const int64_t own = constraint_range(context, problem).count;
    largest = 0;
    for (int64_t i = 0; i < own; i++) {
        largest = fmax(largest, fabs(solution->y[i]));
    }
    largest = comm_max(context, largest);
    for (int64_t i = 0; i < own; i++) {
        solution->y[i] = fabs(solution->y[i]) > share * largest ? solution->y[i] : 0;
    }
    return OK;
}
