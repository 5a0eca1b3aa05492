#include "schur/symbolic/subdomain.h"

#include "base/comm/index_set.h"
#include "base/comm/route.h"

#include <stdlib.h>

typedef struct {
    int32_t owner;
    int32_t number;
    int8_t depth;
    bool starts_coupling;
} Member;

/* A rank stands in for the owners that there are no ranks for. */
static Status send_to_owners(Context *context, const Couplings *couplings, const Ownership *ownership,
                             const int8_t *depths, Delivery *received) {
    SCOPED(pool_release) Pool pool = {.context = context};
    const int64_t count = couplings->start[couplings->count];
    Member *members = NEW(&pool, Member, count);
    int *ranks = NEW(&pool, int, count);
    TRY(agree(context));
    for (int64_t coupling = 0; coupling < couplings->count; coupling++) {
        const int owner = ownership->owners[couplings->blocks[coupling]].first_rank;
        for (int64_t k = couplings->start[coupling]; k < couplings->start[coupling + 1]; k++) {
            members[k] = (Member){owner, couplings->members[k], depths[k], k == couplings->start[coupling]};
            ranks[k] = owner % context->size;
        }
    }
    return route_items(context, members, count, sizeof *members, ranks, received);
}

/* Keeps their order. `ends` gets where each owner's members end. */
static void group_by_owner(const Delivery *received, int owners, int64_t *ends, Member *grouped) {
    const Member *members = received->items;
    for (int64_t k = 0; k < received->count; k++) {
        ends[members[k].owner + 1]++;
    }
    for (int owner = 0; owner < owners; owner++) {
        ends[owner + 1] += ends[owner];
    }
    for (int64_t k = 0; k < received->count; k++) {
        grouped[ends[members[k].owner]++] = members[k];
    }
}

/* B's rows are the subdomain's constraints. `rows` gets their depths too. */
static Status list_rows(Pool *pool, Pool *scratch, const Member *members, int64_t count, int64_t m,
                        SparsePattern *b, FrontRow **rows, Subdomain *subdomain) {
    int32_t *keys = NEW(scratch, int32_t, count);
    *b = (SparsePattern){.start = NEW(scratch, int64_t, count + 1), .index = NEW(scratch, int64_t, count)};
    TRY(pool->context->error);
    for (int64_t k = 0; k < count; k++) {
        keys[k] = members[k].number;
    }
    TRY(list_distinct(pool, m, count, keys, &subdomain->numbers, &b->rows));
    subdomain->count = (int)b->rows;
    *rows = NEW(scratch, FrontRow, b->rows);
    TRY(pool->context->error);
    for (int64_t k = 0; k < count; k++) {
        b->columns += members[k].starts_coupling;
        b->start[b->columns] = k + 1;
        b->index[k] = keys[k];
        (*rows)[keys[k]] = (FrontRow){members[k].depth, members[k].number};
    }
    return OK;
}

static bool is_boundary_late(SparsePattern b, const FrontRow *rows) {
    double lateness = 0;
    for (int64_t k = 0; k < b.start[b.columns]; k++) {
        lateness += rows[b.index[k]].depth == INTERIOR ? 0 : (double)(2 * k - b.start[b.columns]);
    }
    return lateness > 0;
}

/* Among equals minimum degree takes the last row, and in a chain it goes on from there. If that is at the
 * boundary, the boundary's rows fill in all the way; so the rows are then numbered backwards. */
static bool order_rows(SparsePattern b, const FrontRow *rows, int64_t *is_last, int64_t *order, Fill *fill) {
    const bool turns = is_boundary_late(b, rows);
    for (int64_t k = 0; turns && k < b.start[b.columns]; k++) {
        b.index[k] = b.rows - 1 - b.index[k];
    }
    for (int64_t i = 0; i < b.rows; i++) { /* CAMD wants numbers below the order */
        is_last[turns ? b.rows - 1 - i : i] = b.rows > 1 && rows[i].depth != INTERIOR;
    }
    const bool is_ordered = sparse_order_with_last(b, is_last, order, fill);
    for (int64_t k = 0; turns && k < b.rows; k++) {
        order[k] = b.rows - 1 - order[k];
    }
    return is_ordered;
}

static void place_rows(const FrontRow *rows, const int64_t *order, Subdomain *subdomain) {
    int shared = 0;
    for (int k = 0; k < subdomain->count; k++) {
        if (rows[order[k]].depth == INTERIOR) {
            subdomain->position[order[k]] = subdomain->interior++;
        } else {
            subdomain->boundary[shared++] = rows[order[k]];
        }
    }
    qsort(subdomain->boundary, (size_t)shared, sizeof(FrontRow), compare_front_rows);
    for (int k = 0; k < shared; k++) {
        const int64_t i = find_number(subdomain->numbers, subdomain->count, subdomain->boundary[k].number);
        subdomain->position[i] = subdomain->interior + k;
    }
}

static Status order_one(Pool *pool, const Member *members, int64_t count, int64_t m, Subdomain *subdomain,
                        SubdomainSize *size) {
    Context *context = pool->context;
    SCOPED(pool_release) Pool scratch = {.context = context};
    SparsePattern b;
    FrontRow *rows = NULL;
    *subdomain = (Subdomain){0};
    TRY(list_rows(pool, &scratch, members, count, m, &b, &rows, subdomain));
    int64_t *is_last = NEW(&scratch, int64_t, b.rows);
    int64_t *order = NEW(&scratch, int64_t, b.rows);
    subdomain->position = NEW(pool, int, b.rows);
    subdomain->boundary = NEW(pool, FrontRow, b.rows);
    TRY(context->error);
    size->rows = (double)b.rows;
    if (b.rows > 0 && !order_rows(b, rows, is_last, order, &size->fill)) {
        return fail(context, ERROR_MEMORY, "out of memory while analysing the Schur complement");
    }
    place_rows(rows, order, subdomain);
    return OK;
}

Status order_subdomains(Pool *pool, const Couplings *couplings, int64_t m, const Ownership *ownership,
                        const Separators *separators, Subdomain *own, SubdomainSize *sizes) {
    Context *context = pool->context;
    SCOPED(pool_release) Pool scratch = {.context = context};
    SCOPED(delivery_free) Delivery received = {0};
    TRY(send_to_owners(context, couplings, ownership, separators->depths, &received));
    int64_t *ends = NEW(&scratch, int64_t, ownership->ranks + 1);
    Member *members = NEW(&scratch, Member, received.count);
    TRY(agree(context));
    group_by_owner(&received, ownership->ranks, ends, members);
    *own = (Subdomain){0};
    for (int owner = context->rank; owner < ownership->ranks; owner += context->size) {
        const int64_t first = owner > 0 ? ends[owner - 1] : 0;
        const bool is_own = owner == context->rank;
        Subdomain other;
        order_one(is_own ? pool : &scratch, members + first, ends[owner] - first, m, is_own ? own : &other,
                  &sizes[owner]);
    }
    comm_reduce(context, &sizes->rows, ownership->ranks * (int64_t)(sizeof *sizes / sizeof(double)), MPI_SUM);
    return agree(context);
}
