/* In the primal form a square (see rotate.c) ties two coordinates of its cone to t, by two rows that are
 * otherwise equal but for signs, or whose constants nearly cancel. Their sum and difference take their
 * places, which gives those coordinates the columns that rotate.c looks for. */
#include "presolve/step.h"

#include "base/array.h"
#include "base/hash.h"

#include <math.h>

typedef struct {
    int64_t count;
    Range range;
    int32_t *partner; /* Each row of A has 1 + the other, or 0. */
} Mixture;

static uint64_t hash_of(const Entry *entry) {
    const uint64_t place = hash_integer(
        hash_integer(hash_integer((uint64_t)entry->block, entry->row), entry->column), (int)entry->part);
    return hash_real(place, fabs(entry->value));
}

/* Both arrays are whole. */
typedef struct {
    uint64_t *hashes; /* Each is the sum over a row's entries. */
    double *b;
} Rows;

static bool are_alike(Rows rows, const Entry *head, const Entry *other) {
    const uint64_t rest = rows.hashes[head->matrix - 1] - hash_of(head);
    return other->matrix != head->matrix && fabs(other->value) == fabs(head->value) &&
           ((rest != 0 && rows.hashes[other->matrix - 1] - hash_of(other) == rest) ||
            nearly_cancel(rows.b[head->matrix - 1], rows.b[other->matrix - 1]));
}

/* `ties` is zero, and gets for each coordinate 1 + its only entry of A, or -1 if it has several. */
static void pair_ties(const Entries *entries, int64_t first, int32_t order, Rows rows, double *ties,
                      int32_t *partner) {
    for (int64_t i = first, end = entries_block_end(entries, first); i < end; i++) {
        double *tie = &ties[entries->items[i].row];
        *tie = entries->items[i].matrix == OBJECTIVE ? *tie : (*tie == 0 ? (double)i + 1 : -1);
    }
    const Entry *head = ties[0] > 0 ? &entries->items[(int64_t)ties[0] - 1] : NULL;
    for (int32_t row = 1; head && row < order; row++) {
        const Entry *other = ties[row] > 0 ? &entries->items[(int64_t)ties[row] - 1] : head;
        if (are_alike(rows, head, other)) {
            partner[head->matrix - 1] = other->matrix;
            partner[other->matrix - 1] = head->matrix;
            return;
        }
    }
}

static Status find_partners(Context *context, const Problem *problem, int32_t *partner) {
    const Entries *entries = &problem->entries;
    const int64_t m = problem->constraint_count;
    SCOPED(pool_release) Pool scratch = {.context = context};
    const Rows rows = {NEW(&scratch, uint64_t, m), NEW(&scratch, double, m)};
    RowValues ties;
    TRY(row_values_make(&scratch, problem, 0, &ties));
    for (int64_t i = 0; i < entries->count; i++) {
        if (entries->items[i].matrix != OBJECTIVE) {
            rows.hashes[entries->items[i].matrix - 1] += hash_of(&entries->items[i]);
        }
    }
    comm_reduce_as(context, rows.hashes, m, MPI_UINT64_T, MPI_SUM);
    range_gather(context, constraint_range(context, problem), problem->b, sizeof *rows.b, rows.b);
    for (int64_t first = 0; first < entries->count; first = entries_block_end(entries, first)) {
        const int32_t block = entries->items[first].block;
        if (problem->blocks[block].kind == CONE_SECOND_ORDER) {
            pair_ties(entries, first, problem->blocks[block].order, rows, ties.values + ties.start[block],
                      partner);
        }
    }
    comm_reduce_as(context, partner, m, MPI_INT32_T, MPI_MAX);
    return OK;
}

/* The second row of the pair that starts at this one, or -1. A row that two cones want may have no pair. */
static int64_t second_of(const Mixture *mixture, int64_t row) {
    const int64_t other = mixture->partner[row] - 1;
    return other > row && mixture->partner[other] == row + 1 ? other : -1;
}

typedef enum {
    MIX_DATA,
    MIX_FORTH,
    MIX_BACK,
} Mixing;

/* The two rows of a pair may be in different ranges. */
static Status mix_values(Context *context, const Mixture *mixture, Mixing mixing, double *own) {
    SCOPED(pool_release) Pool pool = {.context = context};
    double *values = NEW(&pool, double, mixture->count);
    TRY(agree(context));
    range_gather(context, mixture->range, own, sizeof *own, values);
    const double weight = mixing == MIX_FORTH ? 0.5 : 1;
    for (int64_t i = 0; i < mixture->count; i++) {
        const int64_t j = second_of(mixture, i);
        if (j >= 0 && mixing == MIX_BACK) {
            mix_keeping_smaller(&values[i], &values[j]);
        } else if (j >= 0) {
            const double sum = values[i] + values[j];
            values[j] = weight * (values[i] - values[j]);
            values[i] = weight * sum;
        }
    }
    array_copy(mixture->range.count, values + mixture->range.first, own);
    return OK;
}

static bool is_paired(const Mixture *mixture, int64_t row) {
    return row >= 0 && mixture->partner[row] > 0 && mixture->partner[mixture->partner[row] - 1] == row + 1;
}

static Status apply(Pool *pool, PresolveRules rules, Stage *stage, void **self) {
    Context *context = pool->context;
    Problem *problem = &stage->problem;
    if (rules.keep_interior || !problem_has_cone(problem, CONE_SECOND_ORDER)) {
        return OK;
    }
    Mixture *mixture = NEW(pool, Mixture, 1);
    int32_t *partner = NEW(pool, int32_t, problem->constraint_count);
    TRY(find_partners(context, problem, partner));
    const Range range = constraint_range(context, problem);
    *mixture = (Mixture){problem->constraint_count, range, partner};
    for (int64_t i = 0; i < mixture->count && !*self; i++) {
        *self = is_paired(mixture, i) ? mixture : NULL;
    }
    if (!*self) {
        return OK;
    }
    for (int64_t i = 0; i < range.count; i++) { /* this makes the map orthogonal */
        stage->units.applied.rows[i] *= is_paired(mixture, range.first + i) ? M_SQRT1_2 : 1;
    }
    Entries *entries = &problem->entries;
    for (int64_t k = 0, count = entries->count; k < count && context->error == OK; k++) {
        Entry entry = entries->items[k];
        const int64_t row = entry.matrix - 1;
        if (is_paired(mixture, row)) {
            entries->items[k].value *= second_of(mixture, row) >= 0 ? 1 : -1;
            entry.matrix = partner[row];
            entries_append(context, entries, entry);
        }
    }
    TRY(mix_values(context, mixture, MIX_DATA, problem->b));
    return problem_settle(context, problem);
}

static Status postsolve(Context *context, const void *self, Judge judge, Solution *solution) {
    (void)judge;
    return mix_values(context, self, MIX_BACK, solution->y);
}

static Status forward(Context *context, const void *self, Solution *solution) {
    return mix_values(context, self, MIX_FORTH, solution->y);
}

const PresolveStep MIX_ROWS_STEP = {.apply = apply, .postsolve = postsolve, .forward = forward};
