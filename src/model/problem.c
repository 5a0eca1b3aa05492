#include "model/problem.h"

#include "base/array.h"
#include "base/comm/comm.h"
#include "base/pool.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

const ConeTraits *traits_of(ConeKind kind) {
    static const ConeTraits traits[CONE_KIND_COUNT] = {
        [CONE_FREE] = {"free", .is_separable = true, .parts = 1, .least_order = 1,
                       .most_order = MAX_TOTAL_ORDER},
        [CONE_NONNEGATIVE] = {"nonnegative", .is_separable = true, .parts = 1, .least_order = 1,
                              .most_order = MAX_TOTAL_ORDER},
        [CONE_SECOND_ORDER] = {"second-order", .parts = 1, .least_order = 1, .most_order = MAX_TOTAL_ORDER},
        [CONE_ROTATED] = {"rotated second-order", .parts = 1, .least_order = 2,
                          .most_order = MAX_TOTAL_ORDER},
        [CONE_SYMMETRIC] = {"semidefinite", .is_matrix = true, .parts = 1, .least_order = 1,
                            .most_order = 1000000},
        [CONE_HERMITIAN] = {"Hermitian", .is_matrix = true, .parts = 2, .least_order = 1,
                            .most_order = 1000000},
        [CONE_QUATERNION] = {"quaternion", .is_matrix = true, .parts = 4, .least_order = 1, .most_order = 32},
        [CONE_EXCEPTIONAL] = {"exceptional", .is_matrix = true, .parts = 8, .least_order = 3,
                              .most_order = 3},
    };
    return &traits[kind];
}

int64_t dimension_of(BlockSpec spec) {
    const ConeTraits *traits = traits_of(spec.kind);
    return spec.order + (traits->is_matrix ? (int64_t)spec.order * (spec.order - 1) / 2 * traits->parts : 0);
}

int64_t coordinate_in_block(ConeKind kind, int64_t row, int64_t column, int part) {
    const ConeTraits *traits = traits_of(kind);
    return traits->is_matrix ? column + (column * (column - 1) / 2 + row) * traits->parts + part : row;
}

int64_t length_of(BlockSpec spec) {
    const ConeTraits *traits = traits_of(spec.kind);
    return (int64_t)spec.order * traits->parts * (traits->is_matrix ? spec.order : 1);
}

int64_t offset_of_entry(BlockSpec spec, const Entry *entry) {
    const ConeTraits *traits = traits_of(spec.kind);
    const int64_t column = traits->is_matrix ? entry->column : 0;
    return (entry->row + column * spec.order) * traits->parts + (int)entry->part;
}

void put_entry(BlockSpec spec, const Entry *entry, double *block) {
    const Entry mirror = {.row = entry->column, .column = entry->row, .part = entry->part};
    block[offset_of_entry(spec, &mirror)] = entry->part == 0 ? entry->value : -entry->value;
    block[offset_of_entry(spec, entry)] = entry->value;
}

RowPair rows_that_weigh(ConeKind kind, int32_t row, int32_t column) {
    if (kind == CONE_SECOND_ORDER || (kind == CONE_ROTATED && row > 1)) {
        return (RowPair){0, kind == CONE_ROTATED};
    }
    return (RowPair){row, column};
}

Status problem_create(Context *context, const Problem *like, int64_t constraints, int64_t blocks,
                      Problem *problem) {
    *problem = (Problem){.constraint_count = constraints, .block_count = blocks};
    if (like) {
        problem->swapped = like->swapped;
        problem->maximise = like->maximise;
        problem->offset = like->offset;
    }
    int64_t b_capacity = 0;
    int64_t block_capacity = 0;
    TRY(reserve(context, &problem->b, &b_capacity, constraint_range(context, problem).count + 1,
                sizeof(double)));
    return reserve(context, &problem->blocks, &block_capacity, blocks + 1, sizeof(BlockSpec));
}

Status problem_copy_shape(Context *context, const Problem *problem, Problem *copy) {
    if (problem_create(context, problem, problem->constraint_count, problem->block_count, copy) == OK) {
        array_copy(constraint_range(context, problem).count, problem->b, copy->b);
        memcpy(copy->blocks, problem->blocks, (size_t)problem->block_count * sizeof(BlockSpec));
    }
    return agree(context);
}

static void write_triangle(const RankOne *rank_one, int32_t order, Entry *out) {
    const double *a = rank_one->product.a;
    for (int32_t row = 0; row < order; row++) {
        for (int32_t column = row; a[row] != 0 && column < order; column++) {
            if (a[column] != 0) {
                *out++ = (Entry){0, rank_one->matrix, row, column,
                                 .value = outer_entry(rank_one->product, row, column)};
            }
        }
    }
}

double rank_one_entries(const Problem *problem, const RankOne *rank_one) {
    return outer_entry_count(rank_one->product, problem->blocks->order);
}

/* Sorted entries stay so. */
static Status insert_rank_one(Context *context, const Problem *problem, const RankOne *rank_one,
                              Entries *entries) {
    const int64_t count = (int64_t)rank_one_entries(problem, rank_one);
    TRY(reserve(context, &entries->items, &entries->capacity, entries->count + count, sizeof(Entry)));
    int64_t at = 0;
    while (at < entries->count && entries->items[at].matrix < rank_one->matrix) {
        at++;
    }
    memmove(entries->items + at + count, entries->items + at, (size_t)(entries->count - at) * sizeof(Entry));
    write_triangle(rank_one, problem->blocks->order, entries->items + at);
    entries->count += count;
    return OK;
}

int holder_of_entries(Context *context, const Entries *entries) {
    return (int)comm_max(context, entries->count > 0 ? context->rank : 0);
}

Status problem_copy(Context *context, const Problem *problem, Problem *copy) {
    TRY(problem_copy_shape(context, problem, copy));
    entries_copy(context, &problem->entries, &copy->entries);
    if (problem->rank_one_count > 0 && holder_of_entries(context, &problem->entries) == context->rank) {
        for (EACH_RANK_ONE(rank_one, problem)) {
            insert_rank_one(context, problem, rank_one, &copy->entries);
        }
    }
    return agree(context);
}

/* Slices are counted in bins, of which each rank gets about this many. */
enum {
    BINS_PER_RANK = 256
};

typedef struct {
    const Problem *problem;
    int32_t *first_slice; /* Each block has one. */
    int bin_bits;         /* a bin has 2 to this power of slices */
    double *home;         /* Each bin has one. */
} Homes;

static int32_t bin_of(const Homes *homes, const Entry *entry) {
    const bool sliced = traits_of(homes->problem->blocks[entry->block].kind)->is_separable;
    return (homes->first_slice[entry->block] + (sliced ? entry->row / SLICE_LENGTH : 0)) >> homes->bin_bits;
}

static int home_of(const Entry *entry, const void *data) {
    const Homes *homes = data;
    return (int)homes->home[bin_of(homes, entry)];
}

int home_for_entries(double before, double count, double total, int ranks) {
    return (int)((before + count / 2) / (total + 1) * ranks);
}

/* Consecutive slices share a rank, and ranks get about equal numbers of entries. */
Status problem_gather_blocks(Context *context, Problem *problem) {
    SCOPED(pool_release) Pool pool = {.context = context};
    Homes homes = {problem, NEW(&pool, int32_t, problem->block_count), 0, NULL};
    TRY(agree(context));
    int32_t slices = 0;
    for (int64_t block = 0; block < problem->block_count; block++) {
        const BlockSpec spec = problem->blocks[block];
        homes.first_slice[block] = slices;
        slices += 1 + (traits_of(spec.kind)->is_separable ? spec.order / SLICE_LENGTH : 0);
    }
    while (slices >> homes.bin_bits > (int64_t)BINS_PER_RANK * context->size) {
        homes.bin_bits++;
    }
    const int32_t bins = (slices >> homes.bin_bits) + 1;
    homes.home = NEW(&pool, double, bins);
    TRY(agree(context));
    for (int64_t i = 0; i < problem->entries.count; i++) {
        homes.home[bin_of(&homes, &problem->entries.items[i])]++;
    }
    comm_reduce(context, homes.home, bins, MPI_SUM);
    const double total = array_sum(bins, homes.home);
    double before = 0;
    for (int32_t bin = 0; bin < bins; bin++) {
        const double count = homes.home[bin];
        homes.home[bin] = home_for_entries(before, count, total, context->size);
        before += count;
    }
    return entries_route(context, &problem->entries, home_of, &homes, &problem->entries);
}

Status problem_settle(Context *context, Problem *problem) {
    TRY(problem_gather_blocks(context, problem));
    entries_merge(&problem->entries, false);
    return OK;
}

void problem_drop_constants(const Context *context, Side side, Problem *problem) {
    Entries *entries = &problem->entries;
    array_zero(side == PRIMAL ? constraint_range(context, problem).count : 0, problem->b);
    for (int64_t i = 0; side == DUAL && i < entries->count; i++) {
        entries->items[i].value *= entries->items[i].matrix != OBJECTIVE;
    }
    entries_merge(entries, false);
}

bool problem_has_cone(const Problem *problem, ConeKind kind) {
    for (int64_t block = 0; block < problem->block_count; block++) {
        if (problem->blocks[block].kind == kind) {
            return true;
        }
    }
    return false;
}

bool is_position_of(const Problem *problem, const Entry *entry) {
    if (entry->block < 0 || entry->block >= problem->block_count) {
        return false;
    }
    const BlockSpec spec = problem->blocks[entry->block];
    const ConeTraits *traits = traits_of(spec.kind);
    return entry->row >= 0 && entry->row <= entry->column && entry->column < spec.order &&
           (entry->row == entry->column ? entry->part == 0
                                        : traits->is_matrix && entry->part < traits->parts);
}

double users_objective(const Problem *problem, Side side, double cx, double by) {
    const double value = (side == PRIMAL) != problem->swapped ? cx : by;
    return problem->offset + (problem->swapped != problem->maximise ? -value : value);
}

void log_shape(Context *context, const char *label, const Problem *problem) {
    char text[MESSAGE_CAPACITY / 2] = "";
    for (ConeKind kind = 0; kind < CONE_KIND_COUNT; kind++) {
        int64_t count = 0;
        int64_t total = 0;
        int largest = 0;
        for (const BlockSpec *spec = problem->blocks; spec < problem->blocks + problem->block_count; spec++) {
            count += spec->kind == kind;
            total += spec->kind == kind ? spec->order : 0;
            largest = MAX(largest, spec->kind == kind ? spec->order : 0);
        }
        const size_t used = strlen(text);
        if (count > 0 && traits_of(kind)->is_separable) {
            snprintf(text + used, sizeof text - used, ", %" PRId64 " %s", total, traits_of(kind)->name);
        } else if (count > 0) {
            snprintf(text + used, sizeof text - used, ", %" PRId64 " %s block%s %d", count,
                     traits_of(kind)->name, count > 1 ? "s of order up to" : " of order", largest);
        }
    }
    double entries = comm_sum(context, (double)problem->entries.count);
    for (EACH_RANK_ONE(rank_one, problem)) {
        entries += rank_one_entries(problem, rank_one);
    }
    log_line(context, "%-9s %" PRId64 " constraints%s, %.0f entries", label, problem->constraint_count, text,
             entries);
}

void problem_free(Problem *problem) {
    free(problem->b);
    free(problem->blocks);
    for (EACH_RANK_ONE(rank_one, problem)) {
        free((double *)rank_one->product.a);
    }
    entries_free(&problem->entries);
    *problem = (Problem){0};
}
