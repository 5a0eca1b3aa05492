/* Classes are split by the values that a random point of theirs gets, until none splits. A cell takes its
 * sign from its first value that is not 0. The first rounds see only the slots, and in place of the square
 * they tell rows apart by the classes that they meet. Where there is no symmetry, that shows it at the cost
 * of a few passes over the data. */
#include "presolve/symmetry/classes.h"

#include "base/array.h"
#include "base/labels.h"
#include "base/rates.h"
#include "linalg/dense/plain.h"

#include <math.h>
#include <string.h>

/* Of a number, over the largest beside it. Random points need less, as another one is drawn in each round,
 * and AA' may be ill-conditioned. */
static const double RESOLUTION = 1e-9;
static const double RANDOM_RESOLUTION = 1e-6;

/* The labels of the slots, or later of all cells. */
typedef struct {
    Classes *classes;
    Context *context;
    const Budget *budget;
    int32_t *labels;
    int8_t *signs;
    bool is_of_cells;
    int32_t count;
    int64_t signs_taken;
    int round;
    double *point; /* These two run over the slots. */
    double *image;
    double *y;
} Partition;

bool budget_allows(Context *context, double cost, double *budget) {
    *budget -= cost;
    return *budget >= 0 && context->error == OK && !sees_stop(context);
}

static int64_t place_of_slot(const Partition *partition, int64_t slot) {
    return partition->is_of_cells ? partition->classes->slots[slot].cell : slot;
}

/* It grows with each change. */
static int64_t progress_of(const Partition *partition) {
    return partition->count + partition->signs_taken;
}

/* Returns the value without the cell's sign. */
static double take_sign_off(Partition *partition, int64_t place, double value) {
    int8_t *sign = &partition->signs[place];
    if (*sign == 0 && fabs(value) > 0.5) {
        *sign = value > 0 ? 1 : -1;
        partition->signs_taken++;
    }
    return *sign * value;
}

static Status number_cells(Pool *pool, const Problem *problem, Classes *classes) {
    const int64_t count = problem->block_count;
    classes->shape = (Problem){problem->constraint_count, NULL, count, .blocks = problem->blocks};
    classes->first_cell = NEW(pool, int64_t, count + 1);
    classes->first_row = NEW(pool, int32_t, count + 1);
    TRY(pool->context->error);
    for (int64_t block = 0; block < count; block++) {
        const BlockSpec spec = problem->blocks[block];
        classes->first_cell[block + 1] = classes->first_cell[block] + dimension_of(spec);
        classes->first_row[block + 1] =
            classes->first_row[block] + (shares_classes(spec.kind) ? spec.order : 0);
    }
    return OK;
}

static int32_t row_count(const Classes *classes) {
    return classes->first_row[classes->shape.block_count];
}

static Status list_slots(Pool *pool, const Problem *problem, Classes *classes) {
    SCOPED(labels_free) Labels others = {.context = pool->context};
    const Entries *entries = &problem->entries;
    const int32_t rows = row_count(classes);
    classes->slots = NEW(pool, Slot, rows + entries->count);
    classes->entries = NEW(pool, Triplet, entries->count);
    TRY(pool->context->error);
    for (int32_t block = 0; block < problem->block_count; block++) {
        for (int32_t row = classes->first_row[block], i = 0; row < classes->first_row[block + 1];
             row++, i++) {
            const int64_t cell = cell_of(classes, &(Entry){.block = block, .row = i, .column = i});
            classes->slots[row] =
                (Slot){cell, row, row, 1, .may_flip = problem->blocks[block].kind == CONE_FREE};
        }
    }
    for (const Entry *entry = entries->items; entry < entries->items + entries->count; entry++) {
        const bool shares = shares_classes(problem->blocks[entry->block].kind);
        const bool is_diagonal = entry->row == entry->column;
        const int32_t first = classes->first_row[entry->block];
        const int64_t cell = cell_of(classes, entry);
        const int64_t index =
            shares && is_diagonal ? first + entry->row : rows + (int64_t)label_of(&others, (uint64_t)cell);
        Slot *slot = &classes->slots[index];
        *slot = (Slot){cell,
                       shares ? first + entry->row : -1,
                       shares ? first + entry->column : -1,
                       is_diagonal ? 1 : M_SQRT2,
                       entry->matrix == OBJECTIVE ? entry->value : slot->c,
                       slot->is_in_a || entry->matrix != OBJECTIVE,
                       slot->may_flip || (shares && !is_diagonal)};
        if (entry->matrix != OBJECTIVE) {
            classes->entries[classes->entry_count++] =
                (Triplet){entry->matrix - 1, index, slot->weight * entry->value};
        }
    }
    classes->slot_count = rows + (int64_t)others.count;
    return pool->context->error;
}

/* Where A has nothing, Pc is c. */
static void start_partition(Partition *partition) {
    SCOPED(labels_free) Labels labels = {.context = partition->context};
    const Classes *classes = partition->classes;
    for (int64_t k = 0, block = 0; k < classes->slot_count; k++) {
        const Slot *slot = &classes->slots[k];
        while (k < row_count(classes) && k >= classes->first_row[block + 1]) {
            block++;
        }
        const uint64_t kind = k < row_count(classes) ? classes->shape.blocks[block].kind : CONE_KIND_COUNT;
        const double given = slot->is_in_a ? 0 : slot->c;
        partition->signs[k] = (int8_t)(slot->may_flip ? (given > 0) - (given < 0) : 1);
        const double c = partition->signs[k] * given;
        const uint64_t key = mix_keys(slot->row < 0 ? CONE_KIND_COUNT + (uint64_t)k + 1 : kind,
                                      slot->is_in_a ? 3 : (uint64_t)(1 + (c > 0) - (c < 0)));
        partition->labels[k] = label_of_nearby(&labels, key, c == 0 ? 0 : log(fabs(c)) / RESOLUTION);
    }
    partition->count = labels.count;
}

/* Returns the number of classes of rows. Two matrices share classes only if they have all in common. */
static int32_t split_by_neighbours(Partition *partition, uint64_t *keys) {
    SCOPED(labels_free) Labels labels = {.context = partition->context};
    const Classes *classes = partition->classes;
    const int32_t rows = row_count(classes);
    int32_t *old = partition->labels;
    for (int32_t row = 0; row < rows; row++) {
        keys[row] = mix_keys(0, (uint64_t)old[row]);
    }
    for (int64_t k = rows; k < classes->slot_count; k++) {
        const Slot *slot = &classes->slots[k];
        if (slot->row >= 0) {
            keys[slot->row] += mix_keys(1 + (uint64_t)old[k], (uint64_t)old[slot->column]);
            keys[slot->column] += mix_keys(1 + (uint64_t)old[k], (uint64_t)old[slot->row]);
        }
    }
    for (int64_t block = 0; block < classes->shape.block_count; block++) {
        const bool is_matrix = classes->shape.blocks[block].kind == CONE_SYMMETRIC;
        uint64_t of_block = 0;
        for (int32_t row = classes->first_row[block]; is_matrix && row < classes->first_row[block + 1];
             row++) {
            of_block += mix_keys(keys[row], 0);
        }
        for (int32_t row = classes->first_row[block]; row < classes->first_row[block + 1]; row++) {
            keys[row] = mix_keys(of_block, keys[row]);
            old[row] = label_of(&labels, keys[row]);
        }
    }
    const int32_t of_rows = labels.count;
    for (int64_t k = rows; k < classes->slot_count && of_rows <= partition->budget->most_row_classes; k++) {
        const Slot *slot = &classes->slots[k];
        old[k] = label_of(
            &labels, mix_keys(slot->row < 0 ? 0 : keys[slot->row] + keys[slot->column], (uint64_t)old[k]));
    }
    partition->count = labels.count;
    return of_rows;
}

/* By the point, which has the slots' weights. The new labels lie above the others until the next round. */
static void split_by_values(Partition *partition, double largest, double resolution) {
    SCOPED(labels_free) Labels labels = {.context = partition->context};
    const Classes *classes = partition->classes;
    for (int64_t k = 0; k < classes->slot_count; k++) {
        largest = MAX(largest, classes->slots[k].is_in_a ? fabs(partition->point[k]) : 0);
    }
    for (int64_t k = 0; k < classes->slot_count && largest > 0; k++) {
        if (classes->slots[k].is_in_a) {
            const int64_t place = place_of_slot(partition, k);
            int32_t *label = &partition->labels[place];
            const double value = take_sign_off(
                partition, place, partition->point[k] / classes->slots[k].weight / largest / resolution);
            *label = partition->count +
                     label_of_nearby(&labels, 2 * (uint64_t)*label + (partition->signs[place] == 0), value);
        }
    }
    partition->count += labels.count;
}

/* Splits the classes by the projection P of the point. */
static void split_by_projection(Partition *partition, double resolution) {
    const Classes *classes = partition->classes;
    double largest = 0;
    row_space_apply(&classes->a, partition->point, partition->y);
    row_space_solve(&classes->a, partition->y);
    row_space_apply_adjoint(&classes->a, partition->y, partition->image);
    for (int64_t k = 0; k < classes->slot_count; k++) {
        largest = MAX(largest, classes->slots[k].is_in_a ? fabs(partition->point[k]) : 0);
        partition->point[k] -= partition->image[k];
    }
    split_by_values(partition, largest, resolution);
}

static void split_by_constants(Partition *partition, const double *b) {
    const Classes *classes = partition->classes;
    array_copy(classes->shape.constraint_count, b, partition->y);
    row_space_solve(&classes->a, partition->y);
    row_space_apply_adjoint(&classes->a, partition->y, partition->point);
    split_by_values(partition, 0, RESOLUTION);
    for (int64_t k = 0; k < classes->slot_count; k++) {
        partition->point[k] = classes->slots[k].weight * classes->slots[k].c;
    }
    split_by_projection(partition, RESOLUTION);
}

static void split_by_random_projection(Partition *partition) {
    const Classes *classes = partition->classes;
    partition->round++;
    for (int64_t k = 0; k < classes->slot_count; k++) {
        const int64_t place = place_of_slot(partition, k);
        partition->point[k] = classes->slots[k].weight * partition->signs[place] *
                              random_for(partition->labels[place], partition->round);
    }
    split_by_projection(partition, RANDOM_RESOLUTION);
}

/* Until nothing splits, with P if there is a factor. Returns whether there is still promise. */
static bool refine_slots(Partition *partition, uint64_t *keys, double *budget) {
    const Classes *classes = partition->classes;
    const double cost = COST_OF_A_LABEL * (double)classes->slot_count + classes->a.solve_cost;
    for (int64_t before = 0; progress_of(partition) != before;) {
        before = progress_of(partition);
        if (!budget_allows(partition->context, cost, budget)) {
            return false;
        }
        if (classes->a.factor) {
            split_by_random_projection(partition);
        }
        if (split_by_neighbours(partition, keys) > partition->budget->most_row_classes) {
            return false;
        }
    }
    return true;
}

/* A cell that is no slot is known by its two rows, and is 0 so far. */
static void spread_to_cells(Partition *partition, int32_t *of_cell, int8_t *signs) {
    SCOPED(labels_free) Labels labels = {.context = partition->context};
    const Classes *classes = partition->classes;
    for (int64_t block = 0; block < classes->shape.block_count; block++) {
        const BlockSpec spec = classes->shape.blocks[block];
        const int32_t *of_row = partition->labels + classes->first_row[block];
        int32_t *next = of_cell + classes->first_cell[block];
        memset(signs + classes->first_cell[block], !shares_classes(spec.kind), (size_t)dimension_of(spec));
        for (int32_t j = 0; spec.kind == CONE_SYMMETRIC && j < spec.order; j++) {
            for (int32_t i = 0; i <= j; i++) {
                const uint64_t pair =
                    (uint64_t)MAX(of_row[i], of_row[j]) << 32 | (uint64_t)MIN(of_row[i], of_row[j]);
                *next++ = partition->count + label_of(&labels, pair);
            }
        }
    }
    for (int64_t k = 0; k < classes->slot_count; k++) {
        of_cell[classes->slots[k].cell] = partition->labels[k];
        signs[classes->slots[k].cell] = partition->signs[k];
    }
    partition->count += labels.count;
    partition->labels = of_cell;
    partition->signs = signs;
    partition->is_of_cells = true;
}

/* The numbers are whole, and small enough for the square to be exact. */
static Status split_block_by_square(Partition *partition, int order, int64_t first, Labels *labels) {
    int32_t *cells = partition->labels + first;
    SCOPED(pool_release) Pool pool = {.context = partition->context};
    const Plain point = plain_make(&pool, order, order, 1);
    const Plain square = plain_make(&pool, order, order, 1);
    TRY(pool.context->error);
    const double largest = floor(sqrt(0x1p52 / order));
    uint64_t of_block = 0;
    for (int64_t j = 0, k = 0; j < order; j++) {
        for (int64_t i = 0; i <= j; i++, k++) {
            *plain_at(point, i, j) = partition->signs[first + k] *
                                     (double)(int64_t)(largest * random_for(cells[k], partition->round));
            of_block += mix_keys((uint64_t)cells[k], 0);
        }
    }
    plain_square_upper(point, square);
    for (int64_t j = 0, k = 0; j < order; j++) {
        for (int64_t i = 0; i <= j; i++, k++) {
            const uint64_t value =
                (uint64_t)(int64_t)take_sign_off(partition, first + k, *plain_at(square, i, j));
            cells[k] = label_of(labels, mix_keys(of_block + (uint64_t)cells[k], value));
        }
    }
    return pool.context->error;
}

static Status split_by_square(Partition *partition) {
    SCOPED(labels_free) Labels labels = {.context = partition->context};
    const Classes *classes = partition->classes;
    partition->round++;
    for (int64_t block = 0; block < classes->shape.block_count; block++) {
        const BlockSpec spec = classes->shape.blocks[block];
        int32_t *cells = partition->labels + classes->first_cell[block];
        TRY(spec.kind == CONE_SYMMETRIC
                ? split_block_by_square(partition, spec.order, classes->first_cell[block], &labels)
                : OK);
        for (int64_t k = 0; spec.kind != CONE_SYMMETRIC && k < dimension_of(spec); k++) {
            const bool shares = shares_classes(spec.kind);
            cells[k] = label_of(
                &labels, mix_keys(shares, (uint64_t)(shares ? cells[k] : classes->first_cell[block] + k)));
        }
    }
    partition->count = labels.count;
    return partition->context->error;
}

double cost_of_a_square(const Problem *problem) {
    double cost = 0;
    for (const BlockSpec *spec = problem->blocks; spec < problem->blocks + problem->block_count; spec++) {
        cost += COST_OF_A_LABEL * (double)dimension_of(*spec) +
                (spec->kind == CONE_SYMMETRIC ? pow(spec->order, 3) : 0);
    }
    return cost;
}

static Status measure_classes(Pool *pool, const Partition *partition, Classes *classes) {
    classes->sizes = NEW(pool, double, partition->count);
    TRY(pool->context->error);
    classes->of_cell = partition->labels;
    classes->signs = partition->signs;
    classes->count = partition->count;
    for (int32_t block = 0; block < classes->shape.block_count; block++) {
        for (int64_t k = classes->first_cell[block]; k < classes->first_cell[block + 1]; k++) {
            classes->sizes[classes->of_cell[k]] += 2;
        }
        for (int32_t i = 0; i < classes->shape.blocks[block].order; i++) {
            classes->sizes[classes->of_cell[cell_of(classes,
                                                    &(Entry){.block = block, .row = i, .column = i})]]--;
        }
    }
    return OK;
}

static Status refine_cells(Pool *pool, Partition *partition, double *budget) {
    Classes *classes = partition->classes;
    const int64_t cells = classes->first_cell[classes->shape.block_count];
    const double cost = cost_of_a_square(&classes->shape) + classes->a.solve_cost;
    int32_t *of_cell = NEW(pool, int32_t, cells);
    int8_t *signs = NEW(pool, int8_t, cells);
    TRY(pool->context->error);
    spread_to_cells(partition, of_cell, signs);
    for (int64_t before = 0; progress_of(partition) != before;) {
        if (!budget_allows(pool->context, cost, budget)) {
            return pool->context->error;
        }
        /* At first the count includes labels that no cell has. */
        before = partition->round > 0 ? progress_of(partition) : -1;
        split_by_random_projection(partition);
        TRY(split_by_square(partition));
        if (partition->count > partition->budget->most_classes) {
            return OK;
        }
    }
    return measure_classes(pool, partition, classes);
}

Status classes_find(Pool *pool, const Problem *problem, Budget *budget, Classes *classes) {
    SCOPED(pool_release) Pool scratch = {.context = pool->context};
    *classes = (Classes){0};
    TRY(number_cells(pool, problem, classes));
    TRY(list_slots(pool, problem, classes));
    const int64_t slots = classes->slot_count;
    Partition partition = {classes,
                           pool->context,
                           budget,
                           NEW(&scratch, int32_t, slots),
                           NEW(&scratch, int8_t, slots),
                           .point = NEW(&scratch, double, slots),
                           NEW(&scratch, double, slots),
                           NEW(&scratch, double, problem->constraint_count)};
    uint64_t *keys = NEW(&scratch, uint64_t, row_count(classes));
    TRY(pool->context->error);
    start_partition(&partition);
    if (!refine_slots(&partition, keys, &budget->to_see_promise)) {
        return pool->context->error;
    }
    TRY(row_space_create(pool, problem->constraint_count, slots, classes->entry_count, classes->entries,
                         budget->to_see_promise, &classes->a));
    if (!classes->a.factor || !budget_allows(pool->context, classes->a.cost, &budget->to_see_promise)) {
        return pool->context->error;
    }
    split_by_constants(&partition, problem->b);
    const bool has_promise = refine_slots(&partition, keys, &budget->to_see_promise);
    partition.round = 0;
    return has_promise ? refine_cells(pool, &partition, &budget->in_all) : pool->context->error;
}

void classes_destroy(Classes *classes) {
    row_space_destroy(&classes->a);
}
