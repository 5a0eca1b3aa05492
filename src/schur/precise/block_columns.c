#include "schur/precise/block_columns.h"

static bool prefers_dense(Ways ways) {
    return ways.dense < ways.sparse;
}

static void spread_constraints(const PreciseProgram *program, const PreciseBlock *block, Word *dense) {
    const Arithmetic *a = &program->a;
    for (int32_t j = 0; j < block->count; j++) {
        const int64_t first = block->start[j];
        a->add_scattered(a, block->start[j + 1] - first, NULL, number_at(a, program->values, first),
                         program->space->entry_positions + first,
                         number_at(a, dense, (int64_t)j * block->positions.count));
    }
}

void block_columns_create(Pool *pool, const PreciseProgram *program, const int32_t *places,
                          BlockColumns *blocks, ColumnWork *work) {
    const Arithmetic *a = &program->a;
    int64_t order = 0;
    int64_t length = 0;
    int64_t images = 0;
    int64_t dots = 0;
    for (EACH_PRECISE_BLOCK(block, program->space)) {
        const int64_t positions = block->positions.count;
        const double entries = (double)(block->start[block->count] - block->start[0]);
        const bool is_dense =
            prefers_dense(cost_of_dots(a, block->count / 2.0, entries / 2, (double)positions));
        BlockColumns *own = blocks++;
        *own = (BlockColumns){block, NEW(pool, int32_t, block->count),
                              .dense = is_dense ? numbers_make(pool, a, positions * block->count) : NULL};
        for (int32_t j = 0; own->places && j < block->count; j++) {
            own->places[j] = places[block->constraints[j]];
        }
        if (own->dense) {
            spread_constraints(program, block, own->dense);
        }
        order = MAX(order, block->spec.order);
        length = MAX(length, block->length);
        images = MAX(images, positions * (is_dense ? COLUMNS_AT_A_TIME : 1));
        dots = MAX(dots, is_dense ? block->count * (int64_t)COLUMNS_AT_A_TIME : 0);
    }
    *work = (ColumnWork){program,
                         numbers_make(pool, a, length),
                         numbers_make(pool, a, images),
                         numbers_make(pool, a, dots),
                         NEW(pool, int32_t, order),
                         NEW(pool, int32_t, order)};
}

/* One constraint in one block. Its image is H A_j plus the transpose, at the positions that are needed. */
typedef struct {
    const ColumnWork *work;
    const PreciseBlock *block;
    int32_t j;
    const Word *x;
    const Word *z;
    int64_t count;
    const int32_t *positions;
    const Word *values;
} Column;

/* Returns how many there are. */
static int list_rows(Column column) {
    const Positions *at = &column.block->positions;
    int count = 0;
    for (int64_t k = 0; k < 2 * column.count; k++) {
        const int32_t row = (k % 2 ? at->columns : at->rows)[column.positions[k / 2]];
        if (column.work->numbers[row] == 0) {
            column.work->rows[count] = row;
            column.work->numbers[row] = ++count;
        }
    }
    return count;
}

/* Copies the columns of a matrix that match the constraint's rows. */
static View pick_columns(Column column, int rows, const Word *x, Word *out) {
    const Arithmetic *a = &column.work->program->a;
    const int64_t n = column.block->spec.order;
    for (int t = 0; t < rows; t++) {
        numbers_copy(a, n, number_at(a, x, n * column.work->rows[t]), number_at(a, out, n * t));
    }
    return view_of(a, out, n, FULL);
}

/* Sets `mixed` to the columns of ZA_j that are not zero. */
static void mix(Column column, int rows) {
    const PreciseProgram *program = column.work->program;
    const Arithmetic *a = &program->a;
    const Positions *at = &column.block->positions;
    const int n = column.block->spec.order;
    const View mixed = view_of(a, column.work->mixed, n, FULL);
    const View own = view_of(a, program->work, rows, FULL);
    const bool is_dense = prefers_dense(cost_of_mixing(a, n, rows, (double)column.count));
    numbers_zero(a, (int64_t)rows * (is_dense ? rows : n), is_dense ? own.at : mixed.at);
    for (int64_t k = 0; k < column.count; k++) {
        const int32_t ends[] = {at->rows[column.positions[k]], at->columns[column.positions[k]]};
        const Word *value = number_at(a, column.values, k);
        for (int end = 0; end < 2; end++) {
            const int t = column.work->numbers[ends[end]] - 1;
            if (is_dense) {
                Word *entry = view_from(own, column.work->numbers[ends[1 - end]] - 1, t).at;
                a->add(a, 1, 1, value, entry, entry);
            } else {
                a->add_multiple(a, n, value, number_at(a, column.z, (int64_t)n * ends[1 - end]),
                                view_from(mixed, 0, t).at);
            }
        }
    }
    if (is_dense) {
        const View z =
            pick_columns(column, rows, column.z, number_at(a, program->work, column.block->length));
        dense_product((Engine){.a = a}, n, rows, rows, z, own, mixed);
    }
}

static void image_in_matrix(Column column, Word *image) {
    const PreciseProgram *program = column.work->program;
    const Arithmetic *a = &program->a;
    const Positions *at = &column.block->positions;
    const int n = column.block->spec.order;
    const int32_t needed = column.block->needed[column.j];
    const int rows = list_rows(column);
    mix(column, rows);
    if (prefers_dense(cost_of_image(a, n, rows, needed))) {
        const View x =
            pick_columns(column, rows, column.x, number_at(a, program->work, column.block->length));
        dense_product((Engine){.a = a}, n, n, rows, x, view_of(a, column.work->mixed, n, FULL),
                      view_of(a, program->work, n, FULL));
        a->gather_sums(a, needed, program->work, at->offsets, at->mirrors, image);
    } else {
        numbers_zero(a, needed, image);
        for (int t = 0; t < rows; t++) {
            a->add_cross_products(a, needed, number_at(a, column.x, (int64_t)n * column.work->rows[t]),
                                  number_at(a, column.work->mixed, (int64_t)n * t), at->rows, at->columns,
                                  image);
        }
    }
    for (int t = 0; t < rows; t++) {
        column.work->numbers[column.work->rows[t]] = 0;
    }
}

/* `mixed` holds 4xz at each position: once 2 for the halved entry, and once for the transpose. */
static void image_in_orthant(Column column, Word *image) {
    const Arithmetic *a = &column.work->program->a;
    Word *terms = column.work->program->work;
    a->gather(a, column.count, column.work->mixed, column.positions, terms);
    a->multiply(a, column.count, column.values, terms, terms);
    numbers_zero(a, column.block->needed[column.j], image);
    a->add_scattered(a, column.count, NULL, terms, column.positions, image);
}

static void weigh_orthant(const ColumnWork *work, const PreciseBlock *block, const Word *x, const Word *z) {
    const Arithmetic *a = &work->program->a;
    const Positions *at = &block->positions;
    a->gather_sums(a, at->count, x, at->offsets, at->offsets, work->mixed);
    a->gather_sums(a, at->count, z, at->offsets, at->offsets, work->program->work);
    a->multiply(a, at->count, work->program->work, work->mixed, work->mixed);
}

static void image_in_vector(Column column, Word *image) {
    const PreciseProgram *program = column.work->program;
    const Arithmetic *a = &program->a;
    const PreciseBlock *block = column.block;
    Word *whole = number_at(a, program->work, block->length);
    numbers_zero(a, block->length, column.work->mixed);
    add_constraint(program, block, column.j, column.work->mixed);
    block->cone->triple(element_of(program, block), column.x, column.work->mixed, column.z, whole);
    a->gather_sums(a, block->needed[column.j], whole, block->positions.offsets, block->positions.mirrors,
                   image);
}

static void find_image(const ColumnWork *work, const PreciseBlock *block, int32_t j, const Word *x,
                       const Word *z, Word *image) {
    const PreciseProgram *program = work->program;
    const int64_t first = block->start[j];
    const Column column = {work,
                           block,
                           j,
                           x,
                           z,
                           block->start[j + 1] - first,
                           program->space->entry_positions + first,
                           number_at(&program->a, program->values, first)};
    const ConeTraits *traits = traits_of(block->spec.kind);
    if (traits->is_matrix) {
        image_in_matrix(column, image);
    } else if (traits->is_separable) {
        image_in_orthant(column, image);
    } else {
        image_in_vector(column, image);
    }
}

/* The images are those of the listed constraints. What lies beyond a later one's positions meets only zeros.
 */
static void add_dense_dots(const ColumnWork *work, const BlockColumns *columns, const int32_t *list,
                           int count, Sums sums) {
    const Arithmetic *a = &work->program->a;
    const PreciseBlock *block = columns->block;
    const int64_t positions = block->positions.count;
    const int rows = block->count - list[0];
    const View dots = view_of(a, work->dots, rows, FULL);
    dense_product((Engine){.a = a}, rows, count, block->needed[list[0]],
                  transposed(view_from(view_of(a, columns->dense, positions, FULL), 0, list[0])),
                  transposed(view_of(a, work->images, positions, FULL)), dots);
    for (int k = 0; k < count; k++) {
        const int32_t j = list[k];
        a->add_scattered(a, block->count - j, NULL, view_from(dots, j - list[0], k).at, columns->places + j,
                         view_from(sums.view, 0, sums.slots[block->constraints[j]]).at);
    }
}

void add_block_columns(const ColumnWork *work, BlockColumns *columns, const Word *x, const Word *z,
                       Sums sums) {
    const Arithmetic *a = &work->program->a;
    const PreciseBlock *block = columns->block;
    int32_t list[COLUMNS_AT_A_TIME];
    int count = 0;
    if (traits_of(block->spec.kind)->is_separable) {
        weigh_orthant(work, block, x, z);
    }
    for (; columns->next < block->count && block->constraints[columns->next] < sums.end; columns->next++) {
        const int32_t j = columns->next;
        if (!takes_column(block, j)) {
            continue;
        }
        Word *image = number_at(a, work->images, (int64_t)count * block->positions.count);
        find_image(work, block, j, x, z, image);
        if (!columns->dense) {
            a->add_row_dots(a, rows_from(work->program, block, j), image, columns->places + j,
                            view_from(sums.view, 0, sums.slots[block->constraints[j]]).at);
            continue;
        }
        numbers_zero(a, block->positions.count - block->needed[j], number_at(a, image, block->needed[j]));
        list[count++] = j;
        if (count == COLUMNS_AT_A_TIME) {
            add_dense_dots(work, columns, list, count, sums);
            count = 0;
        }
    }
    if (count > 0) {
        add_dense_dots(work, columns, list, count, sums);
    }
}
