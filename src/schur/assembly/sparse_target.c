#include "schur/assembly/sparse_target.h"

#include "base/comm/comm.h"

#include <string.h>

/* Keeps each column's rows sorted and distinct while the contributions are merged in. */
typedef struct {
    AssemblyTarget target;
    int order;
    int64_t *room; /* Each column's rows start here. */
    int *count;
    int *rows;
    int *merged;
} Trial;

static void count_rows(AssemblyTarget *target, Contribution part) {
    const Trial *trial = (const Trial *)target;
    int64_t *room = &trial->room[part.column + 1];
    *room = MIN(*room + part.count, trial->order - part.column);
}

static void merge_rows(AssemblyTarget *target, Contribution part) {
    const Trial *trial = (const Trial *)target;
    int *rows = trial->rows + trial->room[part.column];
    int *count = &trial->count[part.column];
    int first = *count; /* rows before this stay where they are */
    while (first > 0 && rows[first - 1] >= part.rows[0]) {
        first--;
    }
    int length = 0;
    for (int old = first, added = 0; old < *count || added < part.count;) {
        const int a = old < *count ? rows[old] : trial->order;
        const int b = added < part.count ? part.rows[added] : trial->order;
        trial->merged[length++] = MIN(a, b);
        old += a <= b;
        added += b <= a;
    }
    memcpy(rows + first, trial->merged, (size_t)length * sizeof *rows);
    *count = first + length;
}

static void add(AssemblyTarget *target, Contribution part) {
    const SparseTarget *sparse = (const SparseTarget *)target;
    const int *rows = sparse->share.rows;
    const int64_t end = sparse->share.start[part.column + 1];
    int64_t place = sparse->share.start[part.column];
    for (int64_t i = 0; i < part.count; i++, place++) {
        for (int64_t high = end - 1; rows[place] != part.rows[i];) { /* mostly it is the very next */
            const int64_t middle = (place + 1 + high) / 2;
            if (rows[middle] <= part.rows[i]) {
                place = middle;
            } else {
                high = middle - 1;
            }
        }
        sparse->share.values[place] += part.weight * part.values[i * part.stride];
    }
}

/* Each diagonal entry is kept by a rank that has it, or by rank 0. */
static void assign_diagonal(Context *context, Trial *trial, bool is_apart, int *keepers,
                            SparseTarget *sparse) {
    for (int j = 0; j < trial->order; j++) {
        keepers[j] = trial->count[j] > 0 && trial->rows[trial->room[j]] == j ? context->rank : 0;
    }
    comm_reduce_as(context, keepers, is_apart ? 0 : trial->order, MPI_INT, MPI_MAX);
    for (int j = 0; j < trial->order; j++) {
        sparse->keeps_diagonal[j] = is_apart || keepers[j] == context->rank;
        if (sparse->keeps_diagonal[j]) {
            merge_rows(&trial->target, (Contribution){.column = j, .rows = &j, .count = 1});
        }
        sparse->share.start[j + 1] = sparse->share.start[j] + trial->count[j];
    }
}

bool sparse_target_create(Pool *pool, Assembly *assembly, bool is_apart, SparseTarget *sparse) {
    SCOPED(pool_release) Pool scratch = {.context = pool->context};
    const int order = assembly->order;
    Trial trial = {{count_rows, NULL, NULL},
                   order,
                   NEW(&scratch, int64_t, order + 1),
                   NEW(&scratch, int, order),
                   .merged = NEW(&scratch, int, order)};
    int *keepers = NEW(&scratch, int, order);
    *sparse = (SparseTarget){{add, NULL, NULL},
                             {order, .start = NEW(pool, int64_t, order + 1)},
                             .keeps_diagonal = NEW(pool, bool, order)};
    if (agree(pool->context) != OK || !assemble(assembly, 0, &trial.target)) {
        return false;
    }
    for (int j = 0; j < order; j++) {
        trial.room[j + 1] += trial.room[j] + 1;
    }
    trial.rows = NEW(&scratch, int, trial.room[order]);
    trial.target.add = merge_rows;
    if (agree(pool->context) != OK || !assemble(assembly, 0, &trial.target)) {
        return false;
    }
    assign_diagonal(pool->context, &trial, is_apart, keepers, sparse);
    sparse->share.rows = NEW(pool, int, sparse->share.start[order]);
    sparse->share.values = NEW(pool, double, sparse->share.start[order]);
    if (agree(pool->context) != OK) {
        return false;
    }
    for (int j = 0; j < order; j++) {
        memcpy(sparse->share.rows + sparse->share.start[j], trial.rows + trial.room[j],
               (size_t)trial.count[j] * sizeof(int));
    }
    return true;
}
