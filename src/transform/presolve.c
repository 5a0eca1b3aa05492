#include "transform/presolve.h"

#include "base/team.h"
#include "transform/split.h"

#include <math.h>

/* Scaling by a power of two is exact. */
static double nearest_power_of_two(double size) {
    return size > 0 && isfinite(size) ? ldexp(1, ilogb(size * M_SQRT2)) : 1;
}

/* The Euclidean norm of each matrix, summed without overflow; `largest` gets its largest magnitude. */
static void measure_matrices(Context *context, const Problem *problem, double *largest, double *norms) {
    const int64_t count = problem->constraint_count + 1;
    const Entry *entries = problem->entries.items;
    for (int64_t i = 0; i < problem->entries.count; i++) {
        largest[entries[i].matrix] = fmax(largest[entries[i].matrix], fabs(entries[i].value));
    }
    team_reduce(context, largest, count, MPI_MAX);
    for (int64_t i = 0; i < problem->entries.count; i++) {
        /* Whole numbers add exactly, so the scales do not depend on the number of ranks. */
        const double ratio = entries[i].value / largest[entries[i].matrix];
        norms[entries[i].matrix] +=
            rint(ratio * ratio * 0x1p20) * (entries[i].row == entries[i].column ? 1 : 2);
    }
    team_reduce(context, norms, count, MPI_SUM);
    for (int64_t i = 0; i < count; i++) {
        norms[i] = largest[i] * sqrt(norms[i] * 0x1p-20);
    }
}

static Status choose_scales(Presolve *presolve) {
    Context *context = presolve->pool.context;
    const Problem *user = presolve->user;
    const int64_t m = user->constraint_count;
    double *largest = NEW(&presolve->pool, double, m + 1);
    double *norms = NEW(&presolve->pool, double, m + 1);
    presolve->is_empty = NEW(&presolve->pool, bool, m);
    int64_t capacity = 0;
    reserve(context, &presolve->reduced.b, &capacity, m + 1, sizeof(double));
    TRY(agree(context));
    measure_matrices(context, user, largest, norms);
    presolve->largest_c = largest[OBJECTIVE];
    presolve->s_scale = nearest_power_of_two(norms[OBJECTIVE]);
    presolve->row_scale = norms + 1;
    double b_norm = 0;
    for (int64_t i = 0; i < m; i++) {
        presolve->is_empty[i] = largest[i + 1] == 0;
        presolve->row_scale[i] = nearest_power_of_two(presolve->row_scale[i]);
        presolve->largest_b = fmax(presolve->largest_b, fabs(user->b[i]));
        b_norm = hypot(b_norm, user->b[i] / presolve->row_scale[i]);
    }
    presolve->x_scale = nearest_power_of_two(b_norm);
    for (int64_t i = 0; i < m; i++) {
        presolve->reduced.b[i] = user->b[i] / presolve->row_scale[i] / presolve->x_scale;
    }
    return OK;
}

static int home_of(const Entry *entry, const void *data) {
    return ((const int *)data)[entry->block];
}

static Status reduce_entries(Presolve *presolve) {
    Context *context = presolve->pool.context;
    const Entries *given = &presolve->user->entries;
    Entries *entries = &presolve->reduced.entries;
    int *homes = NEW(&presolve->pool, int, presolve->reduced.block_count);
    reserve(context, &entries->items, &entries->capacity, given->count, sizeof(Entry));
    TRY(agree(context));
    for (int64_t i = 0; i < given->count; i++) {
        Entry entry = given->items[i];
        const Place *places = presolve->reduced_place + presolve->user_start[entry.block];
        entry.block = places[entry.row].block;
        if (entry.block < 0) {
            continue; /* a twin */
        }
        entry.row = places[entry.row].row;
        entry.column = places[entry.column].row;
        entry.value /= entry.matrix == OBJECTIVE ? presolve->s_scale : presolve->row_scale[entry.matrix - 1];
        entries->items[entries->count++] = entry;
        homes[entry.block] = context->rank;
    }
    /* A slice that skips unused rows may draw on two of the user's slices. */
    team_reduce_as(context, homes, presolve->reduced.block_count, MPI_INT, MPI_MAX);
    return entries_route(context, entries, home_of, homes, entries);
}

static Status mark_sparse_blocks(Presolve *presolve) {
    Problem *reduced = &presolve->reduced;
    double *counts = NEW(&presolve->pool, double, reduced->block_count);
    TRY(agree(presolve->pool.context));
    for (int64_t i = 0; i < reduced->entries.count; i++) {
        counts[reduced->entries.items[i].block]++;
    }
    team_reduce(presolve->pool.context, counts, reduced->block_count, MPI_SUM);
    for (int64_t block = 0; block < reduced->block_count; block++) {
        BlockSpec *spec = &reduced->blocks[block];
        spec->sparse = spec->kind == CONE_SYMMETRIC && spec->order >= 100 &&
                       counts[block] < (double)spec->order * spec->order / 8;
    }
    return OK;
}

Status presolve(Context *context, const Problem *user, bool keep_interior, Presolve *out) {
    *out = (Presolve){.pool = {.context = context}, .user = user, .keep_interior = keep_interior};
    out->reduced.constraint_count = user->constraint_count;
    TRY(split_blocks(out));
    TRY(choose_scales(out));
    TRY(reduce_entries(out));
    return mark_sparse_blocks(out);
}

static void restore_entries(const Presolve *presolve, double scale, Entries *entries) {
    for (int64_t i = 0; i < entries->count; i++) {
        Entry *entry = &entries->items[i];
        const Origin origin = presolve->origins[entry->block];
        const bool twin = origin.twin_block >= 0 && entry->value < 0;
        const int32_t *user_rows =
            (twin ? presolve->twin_row : presolve->user_row) + presolve->reduced_start[entry->block];
        entry->block = twin ? origin.twin_block : origin.block;
        entry->row = user_rows[entry->row];
        entry->column = user_rows[entry->column];
        entry->value *= twin ? -scale : scale;
    }
}

void presolve_undo(const Presolve *presolve, Solution *solution) {
    for (int64_t i = 0; i < presolve->user->constraint_count; i++) {
        solution->y[i] *= presolve->s_scale / presolve->row_scale[i];
    }
    restore_entries(presolve, presolve->x_scale, &solution->x);
    restore_entries(presolve, presolve->s_scale, &solution->s);
}

/* A twin's entry counts against its free variable, in x. Free variables have no s. */
static void reduce_point(const Presolve *presolve, Side side, Entries *entries) {
    int64_t kept = 0;
    for (int64_t i = 0; i < entries->count; i++) {
        Entry entry = entries->items[i];
        if (!is_position_of(presolve->user, &entry)) {
            continue;
        }
        const int64_t start = presolve->user_start[entry.block];
        const Place twin = presolve->twins[start + entry.row];
        Place row = presolve->reduced_place[start + entry.row];
        Place column = presolve->reduced_place[start + entry.column];
        if (row.block < 0 && twin.block >= 0 && entry.row == entry.column) {
            row = column = presolve->reduced_place[presolve->user_start[twin.block] + twin.row];
            entry.value = -entry.value;
        }
        if (row.block < 0 || row.block != column.block) {
            continue;
        }
        const ConeKind kind = presolve->reduced.blocks[row.block].kind;
        if ((entry.row == entry.column || traits_of(kind)->is_matrix) &&
            (side == PRIMAL || kind != CONE_FREE)) {
            const double scale = side == PRIMAL ? presolve->x_scale : presolve->s_scale;
            entries->items[kept++] =
                (Entry){row.block, OBJECTIVE, row.row, column.row, entry.value / scale, entry.part, 0};
        }
    }
    entries->count = kept;
}

void presolve_redo(const Presolve *presolve, Solution *solution) {
    for (int64_t i = 0; i < presolve->user->constraint_count; i++) {
        solution->y[i] *= presolve->row_scale[i] / presolve->s_scale;
    }
    reduce_point(presolve, PRIMAL, &solution->x);
    reduce_point(presolve, DUAL, &solution->s);
}

void presolve_free(Presolve *presolve) {
    problem_free(&presolve->reduced);
    pool_release(&presolve->pool);
}
