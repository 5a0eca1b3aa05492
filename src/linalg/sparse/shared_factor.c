#include "linalg/sparse/shared_factor.h"

#include "base/array.h"
#include "base/comm/route.h"
#include "linalg/sparse/shared_pattern.h"

typedef struct {
    int32_t row;
    int32_t column;
} Position;

/* Sends each to the owner of its column, or to rank 0 if there are no owners. */
static Status send_positions(Context *context, SparseShare share, const int *owners, Delivery *received) {
    SCOPED(pool_release) Pool pool = {.context = context};
    const int64_t count = share.start[share.order];
    Position *positions = NEW(&pool, Position, count);
    int *ranks = NEW(&pool, int, count);
    TRY(agree(context));
    for (int j = 0; j < share.order; j++) {
        for (int64_t k = share.start[j]; k < share.start[j + 1]; k++) {
            positions[k] = (Position){share.rows[k], j};
            ranks[k] = owners ? owners[j] : 0;
        }
    }
    return route_items(context, positions, count, sizeof *positions, ranks, received);
}

/* Local. */
static Status join_positions(Pool *pool, int order, Delivery all, SparsePattern *whole) {
    SCOPED(pool_release) Pool scratch = {.context = pool->context};
    int64_t *rows = NEW(&scratch, int64_t, all.count);
    int64_t *columns = NEW(&scratch, int64_t, all.count);
    TRY(pool->context->error);
    for (int64_t k = 0; k < all.count; k++) {
        rows[k] = ((const Position *)all.items)[k].row;
        columns[k] = ((const Position *)all.items)[k].column;
    }
    return sparse_pattern_of(pool, order, all.count, rows, columns, whole);
}

static void release_analysis(SparseFactor **analysis) {
    sparse_factor_destroy(*analysis);
}

/* Only rank 0 gets the analysis, whose arrays its pattern uses. */
static Status analyse(Pool *pool, SparseShare share, SparseFactor **analysis, SupernodePattern *pattern) {
    Context *context = pool->context;
    SCOPED(delivery_free) Delivery all = {0};
    SparsePattern whole;
    TRY(send_positions(context, share, NULL, &all));
    if (context->rank == 0 && join_positions(pool, share.order, all, &whole) == OK) {
        *analysis = sparse_factor_create(context, whole, ORDER_AS_GIVEN, NOT_REPEATED);
    }
    TRY(agree(context));
    *pattern = *analysis ? sparse_factor_supernodes(*analysis) : (SupernodePattern){0};
    TRY(share_supernodes(pool, 0, pattern));
    pattern->rows = share_words(pool, 0, pattern->rows, pattern->first_row[pattern->count]);
    return context->error;
}

static Status lay_out_tasks(Pool *pool, Pool *kept, SharedFactor *factor, Schedule *schedule) {
    SCOPED(pool_release) Pool scratch = {.context = pool->context};
    SCOPED(release_analysis) SparseFactor *analysis = NULL;
    SupernodePattern pattern;
    TRY(analyse(&scratch, factor->share, &analysis, &pattern));
    schedule_supernodes(kept, pattern, pool->context->size, schedule);
    TRY(agree(pool->context));
    return tasks_create(pool, pattern, schedule, &factor->tasks);
}

static Status route_terms(Pool *pool, const Schedule *schedule, SharedFactor *factor) {
    Context *context = pool->context;
    const SparseShare share = factor->share;
    SCOPED(delivery_free) Delivery own = {0};
    for (int j = 0; j < share.order; j++) {
        factor->owners[j] = schedule->tasks[schedule->task_of[schedule->node_of[j]]].rank;
        factor->sent[factor->owners[j]].bytes +=
            (uint64_t)(share.start[j + 1] - share.start[j]) * sizeof(double);
    }
    comm_announce(context, factor->sent, factor->received);
    TRY(send_positions(context, share, factor->owners, &own));
    factor->term_count = own.count;
    factor->terms = NEW(pool, double, own.count);
    factor->targets = NEW(pool, double *, own.count);
    double *packed = NEW(pool, double, share.start[share.order]);
    TRY(agree(context));
    parcels_lay_out(context->size, packed, factor->sent);
    parcels_lay_out(context->size, factor->terms, factor->received);
    for (int64_t k = 0; k < own.count; k++) {
        const Position at = ((const Position *)own.items)[k];
        factor->targets[k] =
            tasks_entry(&factor->tasks, schedule->task_of[schedule->node_of[at.column]], at.row, at.column);
    }
    return OK;
}

Status shared_factor_create(Pool *pool, SparseShare share, SharedFactor *factor) {
    const int ranks = pool->context->size;
    SCOPED(pool_release) Pool scratch = {.context = pool->context};
    Schedule schedule;
    *factor = (SharedFactor){share, .owners = NEW(pool, int, share.order), NEW(pool, Parcel, ranks),
                             NEW(pool, Parcel, ranks), NEW(pool, double *, ranks)};
    TRY(lay_out_tasks(pool, &scratch, factor, &schedule));
    return route_terms(pool, &schedule, factor);
}

void shared_factor_destroy(SharedFactor *factor) {
    tasks_destroy(&factor->tasks);
}

int64_t shared_factor_run(const SharedFactor *factor) {
    Context *context = factor->tasks.context;
    const SparseShare share = factor->share;
    for (int rank = 0; rank < context->size; rank++) {
        factor->cursors[rank] = factor->sent[rank].data;
    }
    for (int j = 0; j < share.order; j++) {
        double **cursor = &factor->cursors[factor->owners[j]];
        for (int64_t k = share.start[j]; k < share.start[j + 1]; k++) {
            *(*cursor)++ = share.values[k];
        }
    }
    comm_exchange(context, factor->sent, factor->received, NULL, NULL);
    tasks_clear(&factor->tasks);
    for (int64_t k = 0; k < factor->term_count; k++) {
        *factor->targets[k] += factor->terms[k];
    }
    return tasks_factor(&factor->tasks);
}
