#include "presolve/facial/face.h"

#include "base/array.h"
#include "model/constraints.h"

/* What the parts of a constraint are. */
enum {
    POSITIVE = 1,
    NEGATIVE = 2,
    RANK_ONE = 4,
    INDEFINITE = 8, /* It is not known to be semidefinite. */
};

static int classify(BlockSpec spec, const Entry *entries, int64_t count) {
    if (!traits_of(spec.kind)->is_matrix && spec.kind != CONE_NONNEGATIVE) {
        return INDEFINITE;
    }
    if (spec.kind == CONE_SYMMETRIC && has_rank_one(entries, count)) {
        return RANK_ONE | (entries[0].value > 0 ? POSITIVE : NEGATIVE);
    }
    int kind = 0;
    for (int64_t i = 0; i < count; i++) {
        kind |=
            entries[i].row != entries[i].column ? INDEFINITE : (entries[i].value > 0 ? POSITIVE : NEGATIVE);
    }
    return kind;
}

/* Over the constraints that a rank meets. */
typedef struct {
    Constraints met;
    uint64_t *kinds;
    double *parts; /* the number of blocks that each meets */
    double *signs;
} Candidates;

static Status classify_constraints(Pool *pool, const Problem *outer, Candidates *found) {
    const Entries *entries = &outer->entries;
    const IndexSet *set = &found->met.set;
    double *b = NULL;
    TRY(find_constraints_met(pool, outer, &found->met));
    found->kinds = NEW(pool, uint64_t, set->count);
    found->parts = NEW(pool, double, set->count);
    found->signs = NEW(pool, double, set->count);
    TRY(constraints_take(pool, &found->met, outer->b, &b));
    for (int64_t first = 0, end = 0; first < entries->count; first = end) {
        const Entry *entry = &entries->items[first];
        const int32_t i = found->met.of_entry[first];
        end = entries_matrix_end(entries, first);
        if (i >= 0 && b[i] == 0) {
            found->kinds[i] |= (uint64_t)classify(outer->blocks[entry->block], entry, end - first);
            found->parts[i]++;
        }
    }
    index_set_combine(set, COMBINE_OR, found->kinds);
    index_set_combine(set, COMBINE_SUM, found->parts);
    return OK;
}

static int64_t count_signs(const Candidates *found) {
    const IndexSet *set = &found->met.set;
    double count = 0;
    for (int64_t i = 0; i < set->count; i++) {
        count += found->signs[i] != 0 && index_set_counts(set, i);
    }
    return (int64_t)comm_sum(set->context, count);
}

static void take_rank_ones(const Entries *entries, const Candidates *found) {
    for (int64_t first = 0, taken_block = -1; first < entries->count;
         first = entries_matrix_end(entries, first)) {
        const int32_t i = found->met.of_entry[first];
        if (i >= 0 && found->parts[i] == 1 && (found->kinds[i] & RANK_ONE) &&
            entries->items[first].block != taken_block) {
            found->signs[i] = found->kinds[i] & POSITIVE ? 1 : -1;
            taken_block = entries->items[first].block;
        }
    }
    index_set_combine(&found->met.set, COMBINE_SUM, found->signs);
}

/* Takes all the diagonal constraints. Failing those, it takes one of rank one in each block. */
static Status choose_constraints(Face *face, const Problem *outer, bool *diagonal) {
    Context *context = face->pool.context;
    SCOPED(pool_release) Pool scratch = {.context = context};
    Candidates found;
    const IndexSet *set = &found.met.set;
    TRY(classify_constraints(&scratch, outer, &found));
    for (int64_t i = 0; i < set->count; i++) {
        found.signs[i] = (found.kinds[i] == POSITIVE) - (found.kinds[i] == NEGATIVE);
    }
    face->confining = count_signs(&found);
    *diagonal = face->confining > 0;
    if (!*diagonal) {
        take_rank_ones(&outer->entries, &found);
        face->confining = count_signs(&found);
    }
    if (face->confining == 0) {
        return OK;
    }
    face->signs = NEW(&face->pool, signed char, outer->constraint_count);
    TRY(agree(context));
    for (int64_t i = 0; i < set->count; i++) {
        face->signs[set->numbers[i]] = (signed char)(index_set_counts(set, i) ? found.signs[i] : 0);
    }
    comm_reduce_as(context, face->signs, outer->constraint_count, MPI_SIGNED_CHAR, MPI_SUM);
    return OK;
}

/* `a` is over the block's rows. With a diagonal A, every row in its support is dropped. */
static int32_t plant_tree(const double *a, int32_t order, bool diagonal, FaceRow *rows,
                          int32_t *row_of_column) {
    int32_t columns = 0;
    int32_t parent = -1;
    for (int32_t row = 0; row < order; row++) {
        const bool dropped = a[row] != 0 && (diagonal || parent < 0);
        rows[row] = (FaceRow){a[row], dropped ? -1 : columns, -1, {-1, -1}};
        if (!dropped) {
            row_of_column[columns++] = row;
        }
        if (a[row] != 0 && !dropped) {
            while (a[parent] == 0 || rows[parent].children[1] >= 0) {
                parent++;
            }
            rows[row].parent = parent;
            rows[parent].children[rows[parent].children[0] >= 0] = row;
        }
        parent = a[row] != 0 && parent < 0 ? row : parent;
    }
    return columns;
}

static Status describe_face(Face *face, const Problem *outer, bool diagonal, Problem *inner) {
    Context *context = face->pool.context;
    int64_t rows = 0;
    for (int64_t block = 0; block < outer->block_count; block++) {
        rows += outer->blocks[block].order;
    }
    face->start = NEW(&face->pool, int64_t, outer->block_count + 1);
    face->rows = NEW(&face->pool, FaceRow, rows);
    face->row_of_column = NEW(&face->pool, int32_t, rows);
    double *a = NEW(&face->pool, double, rows);
    problem_create(context, outer, outer->constraint_count, outer->block_count, inner);
    TRY(agree(context));
    array_copy(constraint_range(context, outer).count, outer->b, inner->b);
    for (int64_t block = 0; block < outer->block_count; block++) {
        face->start[block + 1] = face->start[block] + outer->blocks[block].order;
    }
    for (int64_t first = 0, end = 0; first < outer->entries.count; first = end) {
        const Entry *head = &outer->entries.items[first];
        end = entries_matrix_end(&outer->entries, first);
        const bool confines = head->matrix != OBJECTIVE && face->signs[head->matrix - 1] != 0;
        for (const Entry *entry = head;
             confines && entry < head + (end - first) && (diagonal || entry->row == head->row); entry++) {
            a[face->start[entry->block] + entry->column] = diagonal ? 1 : entry->value / head->value;
        }
    }
    comm_reduce(context, a, rows, MPI_SUM);
    for (int64_t block = 0; block < outer->block_count; block++) {
        const int64_t start = face->start[block];
        inner->blocks[block] = outer->blocks[block];
        inner->blocks[block].order = plant_tree(a + start, outer->blocks[block].order, diagonal,
                                                face->rows + start, face->row_of_column + start);
    }
    return OK;
}

/* The nonzeros in one row or one column of V. */
typedef struct {
    int count;
    int32_t index[3];
    double value[3];
} Line;

static void extend(Line *line, int32_t index, double value) {
    if (index >= 0) {
        line->index[line->count] = index;
        line->value[line->count++] = value;
    }
}

static Line row_of_v(const Face *face, int32_t block, int32_t row) {
    const FaceRow *rows = face->rows + face->start[block];
    const double weight = rows[row].a == 0 ? 1 : 1 / rows[row].a;
    Line line = {0};
    extend(&line, rows[row].column, weight);
    for (int i = 0; i < 2 && rows[row].children[i] >= 0; i++) {
        extend(&line, rows[rows[row].children[i]].column, -weight);
    }
    return line;
}

static Line column_of_v(const Face *face, int32_t block, int32_t column) {
    const FaceRow *rows = face->rows + face->start[block];
    const int32_t row = face->row_of_column[face->start[block] + column];
    Line line = {0};
    extend(&line, row, rows[row].a == 0 ? 1 : 1 / rows[row].a);
    extend(&line, rows[row].parent, rows[row].parent < 0 ? 0 : -1 / rows[rows[row].parent].a);
    return line;
}

/* Appends V'aV or VaV', as `line_of` gives rows or columns of V. The sum has repeated positions. */
static Status congruence(const Face *face, Line line_of(const Face *, int32_t, int32_t), const Entries *a,
                         Entries *out) {
    for (const Entry *entry = a->items; entry < a->items + a->count; entry++) {
        if (entry->matrix != OBJECTIVE && face->signs[entry->matrix - 1] != 0) {
            continue;
        }
        const Line left = line_of(face, entry->block, entry->row);
        const Line right = line_of(face, entry->block, entry->column);
        const bool diagonal = entry->row == entry->column;
        for (int i = 0; i < left.count; i++) {
            for (int j = diagonal ? i : 0; j < right.count; j++) {
                Entry image = *entry;
                image.row = MIN(left.index[i], right.index[j]);
                image.column = MAX(left.index[i], right.index[j]);
                image.value *=
                    left.value[i] * right.value[j] * (!diagonal && image.row == image.column ? 2 : 1);
                TRY(entries_append(face->pool.context, out, image));
            }
        }
    }
    return OK;
}

Status face_find(Context *context, const Problem *outer, Face *face, Problem *inner) {
    *face = (Face){.pool = {.context = context}};
    bool diagonal = false;
    TRY(choose_constraints(face, outer, &diagonal));
    if (face->confining == 0) {
        return OK;
    }
    TRY(describe_face(face, outer, diagonal, inner));
    congruence(face, row_of_v, &outer->entries, &inner->entries);
    return problem_settle(context, inner);
}

/* Appends VR, with repeated positions. */
static Status multiply_factor(const Face *face, const Entries *factor, Entries *out) {
    for (int64_t k = 0; k < factor->count; k++) {
        const Line line = column_of_v(face, factor->items[k].block, factor->items[k].row);
        for (int i = 0; i < line.count; i++) {
            Entry image = factor->items[k];
            image.row = line.index[i];
            image.value *= line.value[i];
            TRY(entries_append(face->pool.context, out, image));
        }
    }
    return OK;
}

/* Replaces the entries by the sums of these terms, which it takes over. */
static Status sum_into(const Face *face, const Problem *outer, Entries terms, Entries *entries) {
    Problem lifted = {.block_count = outer->block_count, .blocks = outer->blocks, .entries = terms};
    entries_free(entries);
    const Status status = problem_settle(face->pool.context, &lifted);
    *entries = lifted.entries;
    return status;
}

Status face_postsolve(const Face *face, const Problem *outer, Solution *solution) {
    Entries terms = {0};
    congruence(face, column_of_v, &solution->x, &terms);
    TRY(sum_into(face, outer, terms, &solution->x));
    terms = (Entries){0};
    multiply_factor(face, &solution->factor, &terms);
    return sum_into(face, outer, terms, &solution->factor);
}
