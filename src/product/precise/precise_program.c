#include "product/precise/precise_program.h"

#include <math.h>

Word *precise_vector(Pool *pool, const PreciseProgram *program) {
    return numbers_make(pool, &program->a, program->space->length);
}

Word *precise_row_vector(Pool *pool, const PreciseProgram *program) {
    return numbers_make(pool, &program->a, program->space->m);
}

void vector_from_terms(const PreciseProgram *program, const Entries *all, Word *x) {
    const Arithmetic *a = &program->a;
    numbers_zero(a, program->space->length, x);
    for (EACH_PRECISE_BLOCK(block, program->space)) {
        const Entries terms = entries_of_block(all, block->id);
        Word *own = part_in(program, block, x);
        for (int64_t i = 0, end = 0; i < terms.count && terms.items[i].matrix == OBJECTIVE; i = end) {
            const Entry *term = &terms.items[i];
            Word *number = number_at(a, own, offset_in(block->spec, term->row, term->column));
            end = terms_end(&terms, i);
            sum_terms(a, term, end - i, number);
            numbers_copy(a, 1, number, number_at(a, own, offset_in(block->spec, term->column, term->row)));
        }
    }
}

void rows_from_terms(const PreciseProgram *program, const Entries *terms, int64_t count, Word *y) {
    const Arithmetic *a = &program->a;
    numbers_zero(a, count, y);
    for (int64_t i = 0, end = 0; i < terms->count; i = end) {
        end = terms_end(terms, i);
        sum_terms(a, &terms->items[i], end - i, number_at(a, y, terms->items[i].row));
    }
    numbers_sum(program->space->context, a, count, y);
}

static void sum_values(PreciseProgram *program) {
    const Arithmetic *a = &program->a;
    const Entries *terms = &program->space->data.entries;
    const Scalar half = scalar_of(a, 0.5);
    Word *value = program->values;
    for (int64_t i = 0, end = 0; i < terms->count; i = end) {
        const Entry *term = &terms->items[i];
        end = terms_end(terms, i);
        if (term->matrix != OBJECTIVE) {
            sum_terms(a, term, end - i, value);
            a->multiply(a, term->row == term->column, half.at, value, value);
            value += a->words;
        }
    }
}

Status precise_program_create(Pool *pool, const PreciseSpace *space, int bits, PreciseProgram *program) {
    const Arithmetic *a = &program->a;
    *program = (PreciseProgram){space, .a = arithmetic_make(pool, bits)};
    program->values = numbers_make(pool, a, space->entry_count);
    program->b = numbers_make(pool, a, space->m + 1);
    program->c = precise_vector(pool, program);
    program->work = numbers_make(pool, a, space->work_length);
    TRY(agree(pool->context));
    sum_values(program);
    vector_from_terms(program, &space->data.entries, program->c);
    rows_from_terms(program, &space->data.b, space->m + 1, program->b);
    return OK;
}

static void take_magnitudes(int64_t count, double least, Word *x) {
    for (int64_t i = 0; i < count; i++) {
        x[i].real = fmax(fabs(x[i].real), least);
    }
}

static void raise_if_given(const Entry *term, Word *magnitude) {
    magnitude->real = fmax(magnitude->real, term->value != 0 ? LEAST_MAGNITUDE : 0);
}

Status precise_magnitudes_create(Pool *pool, const PreciseSpace *space, PreciseProgram *program) {
    TRY(precise_program_create(pool, space, DOUBLE_BITS, program));
    take_magnitudes(space->entry_count, LEAST_MAGNITUDE, program->values);
    take_magnitudes(space->m, 0, program->b);
    take_magnitudes(space->length, 0, program->c);
    for (int64_t i = 0; i < space->data.b.count && space->data.b.items[i].row < space->m; i++) {
        raise_if_given(&space->data.b.items[i], &program->b[space->data.b.items[i].row]);
    }
    comm_reduce(space->context, &program->b->real, space->m, MPI_MAX);
    for (EACH_PRECISE_BLOCK(block, space)) {
        const Entries terms = entries_of_block(&space->data.entries, block->id);
        Word *c = program->c + block->offset;
        for (const Entry *term = terms.items; term < terms.items + terms.count && term->matrix == OBJECTIVE;
             term++) {
            raise_if_given(term, &c[offset_in(block->spec, term->row, term->column)]);
            raise_if_given(term, &c[offset_in(block->spec, term->column, term->row)]);
        }
    }
    return OK;
}

void add_constraint(const PreciseProgram *program, const PreciseBlock *block, int32_t j, Word *x) {
    const Arithmetic *a = &program->a;
    for (int64_t k = block->start[j]; k < block->start[j + 1]; k++) {
        const int32_t p = program->space->entry_positions[k];
        a->add_scattered(a, 1, NULL, number_at(a, program->values, k), &block->positions.offsets[p], x);
        a->add_scattered(a, 1, NULL, number_at(a, program->values, k), &block->positions.mirrors[p], x);
    }
}

void precise_apply(const PreciseProgram *program, const Word *x, Word *out) {
    const Arithmetic *a = &program->a;
    numbers_zero(a, program->space->m, out);
    for (EACH_PRECISE_BLOCK(block, program->space)) {
        const Positions *at = &block->positions;
        const Interval own = own_part(block, block->count);
        SparseRows rows = rows_from(program, block, own.first);
        rows.count = own.end - own.first;
        a->gather_sums(a, at->count, part_in(program, block, x), at->offsets, at->mirrors, program->work);
        a->add_row_dots(a, rows, program->work, block->constraints + own.first, out);
    }
    numbers_sum(program->space->context, a, program->space->m, out);
}

void precise_add_adjoint(const PreciseProgram *program, int sign, const Word *y, Word *out) {
    const Arithmetic *a = &program->a;
    Word *sums = program->work;
    for (EACH_PRECISE_BLOCK(block, program->space)) {
        const Positions *at = &block->positions;
        numbers_zero(a, at->count, sums);
        for (int32_t j = 0; j < block->count; j++) {
            const int64_t first = block->start[j];
            a->add_scattered(a, block->start[j + 1] - first, number_at(a, y, block->constraints[j]),
                             number_at(a, program->values, first), program->space->entry_positions + first,
                             sums);
        }
        a->scale(a, sign < 0 ? at->count : 0, scalar_of(a, -1).at, sums, sums);
        a->add_scattered(a, at->count, NULL, sums, at->offsets, part_in(program, block, out));
        a->add_scattered(a, at->count, NULL, sums, at->mirrors, part_in(program, block, out));
    }
}

void precise_dots(const PreciseProgram *program, int count, const Dot *dots) {
    const Arithmetic *a = &program->a;
    Word sums[MOST_DOTS * MOST_WORDS];
    numbers_zero(a, count, sums);
    for (EACH_PRECISE_BLOCK(block, program->space)) {
        const Interval own = own_part(block, block->length);
        for (int i = 0; i < count; i++) {
            a->add_dot(a, own.end - own.first, number_at(a, dots[i].x, block->offset + own.first),
                       number_at(a, dots[i].y, block->offset + own.first), number_at(a, sums, i));
        }
    }
    numbers_sum(program->space->context, a, count, sums);
    for (int i = 0; i < count; i++) {
        *dots[i].result = scalar_at(a, sums, i);
    }
}

void precise_add_identity(const PreciseProgram *program, double factor, Word *x) {
    const Scalar own = scalar_of(&program->a, factor);
    for (EACH_PRECISE_BLOCK(block, program->space)) {
        block->cone->add_identity(element_of(program, block), own.at, part_in(program, block, x));
    }
}

static Frame frame_of(const PreciseProgram *program, const PreciseBlock *block, Frame frame) {
    return (Frame){part_in(program, block, frame.root), part_in(program, block, frame.inverse_root),
                   part_in(program, block, frame.inverse)};
}

bool precise_find_frame(const PreciseProgram *program, const Word *s, Frame frame) {
    bool is_inside = true;
    for (EACH_PRECISE_BLOCK(block, program->space)) {
        is_inside &= block->cone->find_frame(element_of(program, block), part_in(program, block, s),
                                             frame_of(program, block, frame));
    }
    return comm_all(program->space->context, is_inside);
}

void precise_map(const PreciseProgram *program, Frame frame, FrameMap map, const Word *u, Word *out) {
    for (EACH_PRECISE_BLOCK(block, program->space)) {
        block->cone->map(element_of(program, block), frame_of(program, block, frame), map,
                         part_in(program, block, u), part_in(program, block, out));
    }
}

void precise_triple(const PreciseProgram *program, const Word *x, const Word *u, const Word *z, Word *out) {
    for (EACH_PRECISE_BLOCK(block, program->space)) {
        block->cone->triple(element_of(program, block), part_in(program, block, x),
                            part_in(program, block, u), part_in(program, block, z),
                            part_in(program, block, out));
    }
}

void precise_jordan(const PreciseProgram *program, const Word *u, const Word *v, Word *out) {
    for (EACH_PRECISE_BLOCK(block, program->space)) {
        block->cone->jordan(element_of(program, block), part_in(program, block, u),
                            part_in(program, block, v), part_in(program, block, out));
    }
}

void precise_find_shortfall(const PreciseProgram *program, Band band, Word *u, Word *spare) {
    for (EACH_PRECISE_BLOCK(block, program->space)) {
        block->cone->find_shortfall(element_of(program, block), band, part_in(program, block, u),
                                    part_in(program, block, spare));
    }
}

/* The ranks of a group take a vector each. */
void precise_least_eigenvalues(const PreciseProgram *program, int count, Word *const *vectors,
                               double *floors) {
    for (EACH_PRECISE_BLOCK(block, program->space)) {
        for (int i = 0; i < count; i++) {
            if (!block->group || i % block->group->size == block->group->rank) {
                const double least = block->cone->least_eigenvalue(
                    element_of(program, block), part_in(program, block, vectors[i]), floors[i]);
                floors[i] = isnan(least) ? -INFINITY : fmin(floors[i], least);
            }
        }
    }
    comm_reduce(program->space->context, floors, count, MPI_MIN);
}
