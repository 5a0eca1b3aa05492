#include "linalg/sparse/decoupled.h"

#include "base/array.h"
#include "base/comm/comm.h"
#include "base/forest.h"

/* Each row of B has one. */
typedef struct {
    int *ranks;
    int32_t *places; /* among the rows of that rank */
    int64_t *counts; /* Each rank has one. */
} Deal;

/* Parts go to the ranks in the order of their first rows, which keeps many where they came from. */
static Status deal_parts(Pool *pool, const DecoupledRequest *request, Deal *deal) {
    Context *context = pool->context;
    const SparsePattern b = request->pattern;
    int32_t *parents = NEW(pool, int32_t, b.rows);
    int64_t *weights = NEW(pool, int64_t, b.rows);
    *deal = (Deal){NEW(pool, int, b.rows), NEW(pool, int32_t, b.rows), NEW(pool, int64_t, context->size)};
    TRY(agree(context));
    for (int32_t row = 0; row < b.rows; row++) {
        parents[row] = row;
    }
    for (int64_t j = 0; j < b.columns; j++) {
        for (int64_t k = b.start[j] + 1; k < b.start[j + 1]; k++) {
            join(parents, (int32_t)b.index[k - 1], (int32_t)b.index[k]);
        }
    }
    for (int64_t j = 0; j < b.columns; j++) {
        weights[root_of(parents, (int32_t)b.index[b.start[j]])] += b.start[j + 1] - b.start[j];
    }
    int64_t dealt = 0;
    for (int32_t row = 0; row < b.rows; row++) {
        const int32_t root = root_of(parents, row);
        const int next =
            request->is_repeated ? context->rank : (int)(dealt * context->size / (b.start[b.columns] + 1));
        deal->ranks[row] = root == row ? next : deal->ranks[root];
        deal->places[row] = (int32_t)deal->counts[deal->ranks[row]]++;
        dealt += weights[row];
    }
    return OK;
}

static SparsePattern keep_own_columns(const DecoupledRequest *request, const Deal *deal, int rank) {
    const SparsePattern b = request->pattern;
    SparsePattern own = {deal->counts[rank], 0, b.start, b.index};
    for (int64_t j = 0, first = 0, next = 0; j < b.columns; j++) {
        const int64_t end = b.start[j + 1];
        if (deal->ranks[b.index[first]] == rank) {
            for (int64_t k = first; k < end; k++, next++) {
                b.index[next] = deal->places[b.index[k]];
                request->values[next] = request->values[k];
            }
            b.start[++own.columns] = next;
        }
        first = end;
    }
    return own;
}

static Status link_members(Pool *pool, const DecoupledRequest *request, const Deal *deal, Decoupled *solver) {
    Context *context = pool->context;
    SCOPED(pool_release) Pool scratch = {.context = context};
    int64_t *next = NEW(&scratch, int64_t, context->size + 1);
    int *ranks = NEW(&scratch, int, request->length);
    int32_t *places = NEW(&scratch, int32_t, request->length);
    solver->members = NEW(pool, int32_t, request->length);
    solver->copies = NEW(pool, double, request->length);
    solver->rows = deal->counts[context->rank];
    solver->own = NEW(pool, double, solver->rows);
    TRY(agree(context));
    for (int64_t i = 0; i < request->length; i++) {
        if (request->places[i] > 0) {
            next[deal->ranks[(int64_t)request->places[i] - 1] + 1]++;
            solver->count++;
        }
    }
    for (int rank = 0; rank < context->size; rank++) {
        next[rank + 1] += next[rank];
    }
    for (int32_t i = 0; i < request->length; i++) {
        const int64_t row = (int64_t)request->places[i] - 1;
        if (row >= 0) {
            const int64_t k = next[deal->ranks[row]]++;
            solver->members[k] = i;
            ranks[k] = deal->ranks[row];
            places[k] = deal->places[row];
        }
    }
    return scatter_create(pool, solver->count, ranks, places, &solver->scatter);
}

/* The factor takes its rows in the order of elimination. `work` has a number for each. */
static void serve_in_that_order(const Decoupled *solver, int32_t *work) {
    for (int32_t k = 0; k < solver->rows; k++) {
        work[sparse_factor_order(solver->factor)[k]] = k;
    }
    for (int64_t k = 0; k < solver->scatter.served_count; k++) {
        solver->scatter.places[k] = work[solver->scatter.places[k]];
    }
}

Status decoupled_create(Pool *pool, DecoupledRequest request, Decoupled *solver, bool *fits) {
    Context *context = pool->context;
    SCOPED(pool_release) Pool scratch = {.context = context};
    Deal deal;
    *solver = (Decoupled){0};
    TRY(deal_parts(&scratch, &request, &deal));
    TRY(link_members(pool, &request, &deal, solver));
    const SparsePattern own = keep_own_columns(&request, &deal, context->rank);
    const Repeats repeats = request.is_repeated && context->size > 1 ? REPEATED_BY_OTHERS : NOT_REPEATED;
    solver->factor = own.rows > 0 ? sparse_factor_of_product(context, own, repeats) : NULL;
    TRY(agree(context));
    const Fill fill = solver->factor ? sparse_factor_fill(solver->factor) : (Fill){0};
    solver->fill = (Fill){comm_max(context, fill.entries), .flops = comm_max(context, fill.flops)};
    *fits = solver->fill.entries <= request.most.entries && solver->fill.flops <= request.most.flops;
    if (*fits && solver->factor) {
        *fits = sparse_factor_run(solver->factor, request.values, UNTIL_A_STOP) >= 0;
        serve_in_that_order(solver, deal.places);
    }
    *fits = comm_all(context, *fits);
    return agree(context);
}

void decoupled_destroy(Decoupled *solver) {
    sparse_factor_destroy(solver->factor);
    solver->factor = NULL;
}

void decoupled_solve(const Decoupled *solver, double *x) {
    for (int64_t k = 0; k < solver->count; k++) {
        solver->copies[k] = x[solver->members[k]];
    }
    array_zero(solver->rows, solver->own);
    scatter_reduce(&solver->scatter, COMBINE_SUM, solver->copies, solver->own);
    if (solver->factor) {
        sparse_solve(solver->factor, solver->own);
    }
    scatter_fetch(&solver->scatter, solver->own, solver->copies);
    for (int64_t k = 0; k < solver->count; k++) {
        x[solver->members[k]] = solver->copies[k];
    }
}
