/* With B the point that has the signs of one class, a point sum x_k B_k has the image sum x_k image(B_k).
 * That is the new s, and the new x is that times the copies, so that inner products stay. Over the classes,
 * B_k / |B_k| is the basis. */
#include "presolve/symmetry/averaging.h"

#include "base/array.h"
#include "base/labels.h"
#include "base/rates.h"

#include <math.h>

static const double CANCELLED = 1e-11;  /* This is a share of the terms of a sum over a class. */
static const double RESOLUTION = 1e-10; /* between two equations of norm 1 */

static const SimpleBlock *simple_block(const Averaging *self, int64_t block) {
    return (const SimpleBlock *)self->simple.blocks.items + block;
}

static int32_t class_of_slot(const Classes *classes, int64_t slot) {
    return classes->of_cell[classes->slots[slot].cell];
}

static double sign_of_slot(const Classes *classes, int64_t slot) {
    return classes->signs[classes->slots[slot].cell];
}

/* `row` is the class. */
static Status sum_over_classes(Context *context, const Classes *classes, Entries *sums) {
    for (const Triplet *entry = classes->entries; entry < classes->entries + classes->entry_count; entry++) {
        const int32_t class = class_of_slot(classes, entry->column);
        const double value = sign_of_slot(classes, entry->column) * entry->value *
                             classes->slots[entry->column].weight / sqrt(classes->sizes[class]);
        TRY(entries_append(context, sums, (Entry){0, (int32_t)entry->row + 1, class, class, .value = value}));
    }
    TRY(entries_sort(context, sums));
    entries_sum_terms(sums, CANCELLED, CANCELLED);
    return OK;
}

/* The equations that are left, by their new numbers. */
typedef struct {
    int64_t count;
    int32_t *old;
    Triplet *entries;
    int64_t entry_count;
} Equations;

/* Most equations become multiples of others, and those would make AA' dense. */
static Status drop_multiples(Context *context, const Entries *sums, Equations *left) {
    SCOPED(labels_free) Labels labels = {.context = context};
    for (int64_t first = 0, end = 0; first < sums->count; first = end) {
        end = entries_matrix_end(sums, first);
        uint64_t pattern = 0;
        double squares = 0;
        double sample = 0;
        for (const Entry *entry = sums->items + first; entry < sums->items + end; entry++) {
            pattern = mix_keys(pattern, (uint64_t)entry->row);
            squares += entry->value * entry->value;
            sample += entry->value * random_for(entry->row, 0);
        }
        if (label_of_nearby(&labels, pattern, fabs(sample) / sqrt(squares) / RESOLUTION) == left->count) {
            for (const Entry *entry = sums->items + first; entry < sums->items + end; entry++) {
                left->entries[left->entry_count++] = (Triplet){left->count, entry->row, entry->value};
            }
            left->old[left->count++] = sums->items[first].matrix - 1;
        }
    }
    return context->error;
}

static void drop_marked(const bool *marks, Equations *left) {
    Equations kept = {0, left->old, left->entries, 0};
    for (int64_t k = 0, last = -1; k < left->entry_count; k++) {
        const Triplet entry = left->entries[k];
        if (!marks[entry.row] && entry.row != last) {
            kept.old[kept.count++] = left->old[entry.row];
        }
        if (!marks[entry.row]) {
            kept.entries[kept.entry_count++] = (Triplet){kept.count - 1, entry.column, entry.value};
        }
        last = entry.row;
    }
    *left = kept;
}

static Status choose_equations(Pool *pool, Pool *scratch, double budget, Averaging *self, Equations *left) {
    const Classes *classes = &self->classes;
    SCOPED(entries_free) Entries sums = {0};
    TRY(sum_over_classes(pool->context, classes, &sums));
    *left = (Equations){0, NEW(scratch, int32_t, classes->shape.constraint_count),
                        NEW(scratch, Triplet, sums.count), 0};
    bool *marks = NEW(scratch, bool, classes->shape.constraint_count);
    TRY(pool->context->error);
    TRY(drop_multiples(pool->context, &sums, left));
    TRY(row_space_create(pool, left->count, classes->count, left->entry_count, left->entries, budget,
                         &self->kept));
    if (!self->kept.factor || row_space_find_dependent(&self->kept, marks) == 0) {
        return OK;
    }
    drop_marked(marks, left);
    row_space_destroy(&self->kept);
    return row_space_create(pool, left->count, classes->count, left->entry_count, left->entries, budget,
                            &self->kept);
}

static Status append_image(Context *context, const Averaging *self, int32_t class, int32_t matrix,
                           double value, Entries *entries) {
    for (int64_t k = self->simple.start[class]; k < self->simple.start[class + 1] && value != 0; k++) {
        Entry image = self->simple.images.items[k];
        image.matrix = matrix;
        image.value *= value;
        TRY(entries_append(context, entries, image));
    }
    return OK;
}

static Status list_entries(Context *context, const Averaging *self, const Equations *left, Entries *entries) {
    const Classes *classes = &self->classes;
    for (int64_t k = 0; k < classes->slot_count; k++) {
        const int32_t class = class_of_slot(classes, k);
        self->mean_c[class] += sign_of_slot(classes, k) * pow(classes->slots[k].weight, 2) *
                               classes->slots[k].c / classes->sizes[class];
    }
    for (int32_t class = 0; class < classes->count; class ++) {
        TRY(append_image(context, self, class, OBJECTIVE, self->mean_c[class], entries));
    }
    for (const Triplet *entry = left->entries; entry < left->entries + left->entry_count; entry++) {
        TRY(append_image(context, self, (int32_t)entry->column, (int32_t)entry->row + 1,
                         entry->value / sqrt(classes->sizes[entry->column]), entries));
    }
    TRY(entries_sort(context, entries));
    entries_sum_terms(entries, CANCELLED, CANCELLED);
    return OK;
}

static Status write_reduced(Pool *pool, const Problem *problem, const Equations *left, Averaging *self,
                            Problem *reduced) {
    Context *context = pool->context;
    const int64_t count = self->simple.blocks.count;
    int64_t capacities[2] = {0, 0};
    self->mean_c = NEW(pool, double, self->classes.count);
    self->first_cell = NEW(pool, int64_t, count + 1);
    reserve(context, &reduced->b, &capacities[0], left->count + 1, sizeof(double));
    reserve(context, &reduced->blocks, &capacities[1], count + 1, sizeof(BlockSpec));
    TRY(context->error);
    reduced->constraint_count = left->count;
    reduced->block_count = count;
    for (int64_t i = 0; i < left->count; i++) {
        reduced->b[i] = problem->b[left->old[i]];
    }
    for (int64_t block = 0; block < count; block++) {
        reduced->blocks[block] = simple_block(self, block)->spec;
        self->first_cell[block + 1] = self->first_cell[block] + dimension_of(reduced->blocks[block]);
    }
    return list_entries(context, self, left, &reduced->entries);
}

Status averaging_create(Pool *pool, const Problem *problem, Budget budget, Averaging *self,
                        Problem *reduced) {
    SCOPED(pool_release) Pool scratch = {.context = pool->context};
    Equations left = {0};
    TRY(classes_find(pool, problem, &budget, &self->classes));
    TRY(self->classes.of_cell ? simple_blocks_find(pool, &self->classes, &budget.in_all, &self->simple) : OK);
    TRY(self->simple.start ? choose_equations(pool, &scratch, budget.in_all, self, &left) : OK);
    double entries = 0;
    for (const Triplet *entry = left.entries; self->kept.factor && entry < left.entries + left.entry_count;
         entry++) {
        entries += (double)(self->simple.start[entry->column + 1] - self->simple.start[entry->column]);
    }
    return self->kept.factor &&
                   budget_allows(pool->context, COST_OF_LAYING_OUT_ENTRY * entries, &budget.in_all)
               ? write_reduced(pool, problem, &left, self, reduced)
               : pool->context->error;
}

void averaging_destroy(Averaging *self) {
    classes_destroy(&self->classes);
    simple_blocks_free(&self->simple);
    row_space_destroy(&self->kept);
}

static int64_t simple_cell_of(const Averaging *self, const Entry *entry) {
    const ConeKind kind = simple_block(self, entry->block)->spec.kind;
    return self->first_cell[entry->block] + coordinate_in_block(kind, entry->row, entry->column, entry->part);
}

static double copies_of(const Averaging *self, const Entry *image) {
    const double copies = simple_block(self, image->block)->copies;
    return copies > 0 ? copies : self->classes.sizes[image->matrix];
}

/* Appends the point with these values on the classes. */
static Status list_cells(Context *context, const Classes *classes, const double *values, Entries *entries) {
    int64_t cell = 0;
    for (int32_t block = 0; block < classes->shape.block_count; block++) {
        const BlockSpec spec = classes->shape.blocks[block];
        const ConeTraits *traits = traits_of(spec.kind);
        for (Entry at = {.block = block}; at.column < spec.order; next_position(traits, &at)) {
            at.value = classes->signs[cell] * values[classes->of_cell[cell]];
            cell++;
            TRY(at.value != 0 ? entries_append(context, entries, at) : OK);
        }
    }
    return OK;
}

static Status postsolve_side(Context *context, const Averaging *self, Side side, const Entries *reduced,
                             Entries *given) {
    SCOPED(pool_release) Pool pool = {.context = context};
    const Entries *images = &self->simple.images;
    double *cells = NEW(&pool, double, self->first_cell[self->simple.blocks.count]);
    double *values = NEW(&pool, double, self->classes.count);
    TRY(context->error);
    for (const Entry *entry = reduced->items; entry < reduced->items + reduced->count; entry++) {
        cells[simple_cell_of(self, entry)] += (entry->row == entry->column ? 1 : 2) * entry->value;
    }
    for (const Entry *image = images->items; image < images->items + images->count; image++) {
        values[image->matrix] += (side == DUAL ? copies_of(self, image) : 1) * image->value *
                                 cells[simple_cell_of(self, image)] / self->classes.sizes[image->matrix];
    }
    return list_cells(context, &self->classes, values, given);
}

/* c - A'y is to be the averaged c less the averaged rows, and the difference is in the range of A'. */
Status averaging_postsolve(Context *context, const Averaging *self, const Solution *reduced,
                           Solution *given) {
    SCOPED(pool_release) Pool pool = {.context = context};
    const Classes *classes = &self->classes;
    double *of_classes = NEW(&pool, double, classes->count);
    double *of_slots = NEW(&pool, double, classes->slot_count);
    TRY(context->error);
    row_space_apply_adjoint(&self->kept, reduced->y, of_classes);
    for (int64_t k = 0; k < classes->slot_count; k++) {
        const int32_t class = class_of_slot(classes, k);
        const double sign = sign_of_slot(classes, k);
        const double of_c = is_ray(reduced->claim) ? 0 : classes->slots[k].c - sign * self->mean_c[class];
        of_slots[k] =
            classes->slots[k].weight * (of_c + sign * of_classes[class] / sqrt(classes->sizes[class]));
    }
    row_space_apply(&classes->a, of_slots, given->y);
    row_space_solve(&classes->a, given->y);
    TRY(postsolve_side(context, self, PRIMAL, &reduced->x, &given->x));
    return postsolve_side(context, self, DUAL, &reduced->s, &given->s);
}

static Status forward_side(Context *context, const Averaging *self, Side side, const Entries *given,
                           Entries *reduced) {
    SCOPED(pool_release) Pool pool = {.context = context};
    const Classes *classes = &self->classes;
    const Entries *images = &self->simple.images;
    double *values = NEW(&pool, double, classes->count);
    TRY(context->error);
    for (const Entry *entry = given->items; entry < given->items + given->count; entry++) {
        const int64_t cell = cell_of(classes, entry);
        const int32_t class = classes->of_cell[cell];
        values[class] += classes->signs[cell] * (entry->row == entry->column ? 1 : 2) * entry->value /
                         classes->sizes[class];
    }
    for (const Entry *image = images->items; image < images->items + images->count; image++) {
        Entry entry = *image;
        entry.matrix = OBJECTIVE;
        entry.value *= values[image->matrix] * (side == PRIMAL ? copies_of(self, image) : 1);
        TRY(entries_append(context, reduced, entry));
    }
    TRY(entries_sort(context, reduced));
    entries_merge(reduced, false);
    return OK;
}

Status averaging_forward(Context *context, const Averaging *self, const Solution *given, Solution *reduced) {
    SCOPED(pool_release) Pool pool = {.context = context};
    const Classes *classes = &self->classes;
    double *of_classes = NEW(&pool, double, classes->count);
    double *of_slots = NEW(&pool, double, classes->slot_count);
    TRY(context->error);
    row_space_apply_adjoint(&classes->a, given->y, of_slots);
    for (int64_t k = 0; k < classes->slot_count; k++) {
        const int32_t class = class_of_slot(classes, k);
        of_classes[class] +=
            sign_of_slot(classes, k) * classes->slots[k].weight * of_slots[k] / sqrt(classes->sizes[class]);
    }
    row_space_apply(&self->kept, of_classes, reduced->y);
    row_space_solve(&self->kept, reduced->y);
    TRY(forward_side(context, self, PRIMAL, &given->x, &reduced->x));
    return forward_side(context, self, DUAL, &given->s, &reduced->s);
}
